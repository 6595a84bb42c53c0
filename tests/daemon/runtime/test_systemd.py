import os
import socket
import threading

import pytest

from pricecast_daemon.runtime.heartbeat import progress
from pricecast_daemon.runtime.systemd import Watchdog, notify


@pytest.fixture(params=["path", "abstract"])
def systemd(request, tmp_path_factory, monkeypatch):
    """Returns the next message on the notify socket."""
    path = str(tmp_path_factory.mktemp("sd") / "notify")
    address = path if request.param == "path" else f"@pricecast-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    monkeypatch.setenv("WATCHDOG_USEC", "100000000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(address.replace("@", "\0"))
        listener.settimeout(5)
        yield lambda: listener.recv(4096).decode()


def test_a_status_cannot_smuggle_in_a_second_command(systemd):
    notify("STATUS=market a\nREADY=1")
    assert systemd() == "STATUS=market a READY=1"


def test_a_long_job_is_vouched_for_only_while_it_makes_progress(systemd):
    now = 0
    watchdog = Watchdog(lambda: now)
    with watchdog.job("train"):
        for _ in range(5):
            now += 90
            watchdog.ping()
            assert systemd() == "WATCHDOG=1"
            progress()
        now += 101
        watchdog.ping()
        assert systemd() == "STATUS=Stuck in train"
    watchdog.ping()
    assert systemd() == "WATCHDOG=1"


def test_one_jobs_progress_does_not_cover_for_another(systemd):
    now = 0
    watchdog = Watchdog(lambda: now)

    def deliver():
        with watchdog.job("deliver"):
            progress()

    with watchdog.job("pull"):
        now += 101
        other = threading.Thread(target=deliver)
        other.start()
        other.join()
        watchdog.ping()
    assert systemd() == "STATUS=Stuck in pull"
