import pytest

from pricecast_daemon.sources.http import pacing
from tests.support.web import WebServer


class Clock:
    """Stands in for `time`, so that waits take none."""

    def __init__(self):
        self.now = 1e9
        self.sleeps = []

    def time(self):
        return self.now

    def sleep(self, seconds):
        self.sleeps.append(seconds)
        self.now += seconds


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(pacing, "time", Clock())
    pacing.pacer_of.cache_clear()
    yield pacing.time
    pacing.pacer_of.cache_clear()


@pytest.fixture
def server():
    with WebServer() as server:
        yield server
