import gzip
import itertools
import logging
import socket
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from pricecast_daemon.config.sources import Web
from pricecast_daemon.sources.errors import BadReply, SourceDown
from pricecast_daemon.sources.http import pacing
from pricecast_daemon.sources.http.client import Client, Provider, Request
from pricecast_daemon.sources.http.pacing import Rate
from tests.support.web import Answer, WebServer

PROVIDER = Provider("test", [Rate(100)], max_bytes=10_000)


def get(url, provider=PROVIDER, state_dir=None, credentials=None, cost=1, **settings):
    with Client(provider, Web(**settings), state_dir, credentials) as client:
        return client.get(Request(url, cost=cost))


def test_server_errors_are_retried_with_growing_waits(server, clock):
    server.script = [Answer(status=503), Answer(status=502), Answer("fine")]
    assert get(server.url).body == b"fine"
    assert 1 <= clock.sleeps[0] < 2 <= clock.sleeps[1]


def test_retries_end(server):
    server.always("", 500)
    with pytest.raises(BadReply, match="500 Internal Server Error"):
        get(server.url)
    assert len(server.calls) == 3


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_is_honoured(server, clock, status):
    server.script = [Answer("", status, {"Retry-After": 17}), Answer("fine")]
    assert get(server.url).body == b"fine"
    assert sum(clock.sleeps) == pytest.approx(17)


def test_a_long_retry_after_ends_the_pull_and_holds_other_processes_too(server, clock, tmp_path):
    until = format_datetime(datetime.now(UTC) + timedelta(minutes=30), usegmt=True)
    server.script = [Answer("", 429, {"Retry-After": until}), Answer("fine")]
    for _ in range(2):
        with pytest.raises(SourceDown, match=r"no more requests for (29|30) minutes"):
            get(server.url, state_dir=tmp_path)
        pacing.pacer_of.cache_clear()
    assert len(server.calls) == 1
    clock.now += 1800
    assert get(server.url, state_dir=tmp_path).body == b"fine"


def test_a_held_host_holds_up_no_other(server):
    server.always("", 429, {"Retry-After": 900})
    with pytest.raises(SourceDown):
        get(server.url)
    with WebServer(lambda call: Answer("fine")) as other:
        assert get(other.url).body == b"fine"


@pytest.mark.parametrize("state", ["usable", "unusable"])
def test_requests_are_paced_by_their_cost(server, clock, tmp_path, state):
    (tmp_path / "usable").mkdir()
    (tmp_path / "unusable").touch()
    for _ in range(2):
        get(server.url, state_dir=tmp_path / state, cost=40)
    assert not clock.sleeps
    get(server.url, state_dir=tmp_path / state, cost=40)
    assert 60 <= sum(clock.sleeps) < 62


def test_a_silent_server_times_out(server):
    release = threading.Event()
    server.respond = lambda call: release.wait(30) and Answer()
    with pytest.raises(SourceDown, match=r"did not answer within 0\.05 s"):
        get(server.url, timeout=0.05)
    release.set()


def test_a_reply_that_trickles_for_ever_times_out(server):
    server.respond = lambda call: Answer(time.sleep(0.01) or b"x" for _ in itertools.count())
    with pytest.raises(SourceDown, match="did not answer"):
        get(server.url, timeout=0.05)


def test_a_reply_that_breaks_off_is_asked_for_again(server):
    server.script = [Answer("ha", headers={"Content-Length": 4}), Answer("half")]
    assert get(server.url).body == b"half"


@pytest.mark.parametrize(
    "answer",
    [
        Answer("x", headers={"Content-Length": 10**12}),
        Answer(itertools.repeat(b"x" * 1000)),
        Answer(gzip.compress(b"x" * 100_000), headers={"Content-Encoding": "gzip"}),
    ],
    ids=["announced", "endless", "packed"],
)
def test_a_reply_beyond_the_limit_is_refused_once(server, answer):
    server.script = [answer]
    with pytest.raises(BadReply, match=r"limit of 0\.01 MB"):
        get(server.url)
    assert len(server.calls) == 1


def test_a_doubly_packed_reply_is_refused(server):
    server.always(gzip.compress(gzip.compress(b"x")), 200, {"Content-Encoding": "gzip, gzip"})
    with pytest.raises(BadReply, match="packed"):
        get(server.url)


def test_redirects_are_followed_but_never_with_a_token(server):
    with WebServer(lambda call: Answer("moved")) as other:
        server.always("", 302, {"Location": other.url})
        with pytest.raises(SourceDown, match="redirects"):
            get(server.url, credentials={"SECURITY_TOKEN": "hush"})
        assert not other.calls
        assert get(server.url).body == b"moved"


def test_an_unreachable_host_is_named_and_the_rest_of_its_url_is_not(server, caplog):
    caplog.set_level(logging.INFO)
    get(f"{server.url}/hush?sig=hush")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(SourceDown, match=f"Cannot reach {host}") as failure:
            get(f"http://me:hush@{host}/hush?sig=hush")
    assert "hush" not in str(failure.value) + caplog.text


def test_refused_access_is_not_retried(server):
    server.always("", 403)
    with pytest.raises(SourceDown, match=r"403 Forbidden\. Ask for a key"):
        get(server.url, replace(PROVIDER, access_remedy="Ask for a key."))
    assert len(server.calls) == 1
