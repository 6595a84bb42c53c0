"""The service as systemd sees it: a process that is started, watched, stopped and killed."""

import os
import select
import socket
from contextlib import ExitStack

import psutil
import pytest

from tests.faults.locks import writes_held_up
from tests.support.site import DAY, ONE, STAFF
from tests.support.waiting import eventually, has_ended


def kill(service):
    """Only the service itself: its workers have to notice."""
    workers = psutil.Process(service.pid).children(recursive=True)
    service.kill()
    eventually(lambda: all(has_ended(worker.pid) for worker in workers))


def test_kills_while_writing_and_while_mailing_lose_nothing(site, executor):
    site.feed(last=DAY, days=30)
    with writes_held_up(site.database, "messages") as waiting, site.serving() as service:
        eventually(waiting)  # the forecast and its warnings are written, but not committed
        kill(service)
    views = ("price_forecast", "load_forecast", "load_density", "warnings")
    assert [site.intervals(view=view) for view in views] == [0, 0, 0, 0]

    site.smtp.answers = False
    with site.serving() as service:
        eventually(lambda: site.smtp.envelopes)  # the server has the mail, but has not said so
        kill(service)
    site.smtp.answers = True
    assert site.database.column("SELECT status FROM pricecast.messages") == ["pending"]

    site.configure(market={"outlook": True})
    with writes_held_up(site.database, "outlook_prices") as waiting, site.serving() as service:
        eventually(lambda: site.logged("delivered"))
        eventually(waiting)  # the outlook is half written
        kill(service)
    assert site.database.column("SELECT lead FROM dispatch.price_days") == [1]
    assert not site.database.rows("SELECT FROM dispatch.load_outlook")

    with site.service(executor) as service:
        service.tick()
    assert site.database.value("SELECT count(*) FROM dispatch.price_days") == 7
    loads = "SELECT min(delivery_day), count(*) FROM dispatch.load_outlook"
    assert site.database.rows(loads) == [(DAY, 30 * 24)]
    assert site.intervals(DAY + 29 * ONE, "load_outlook_density") > 24
    assert site.intervals() == site.intervals(view="load_forecast") == 24
    assert site.intervals(view="warnings") > 0
    assert site.database.value("SELECT count(*) FROM pricecast.issues") == 1
    first, repeat = site.smtp.messages
    assert first["Message-ID"] == repeat["Message-ID"]


def test_two_services_do_each_job_once_and_one_takes_over_from_the_other(site):
    site.set_time("01:00")
    services = {}
    with ExitStack() as stack:
        for name in ("one", "other"):
            site.configure(database={"url": f"{site.database.url}&application_name={name}"})
            services[name] = stack.enter_context(site.serving())
            eventually(lambda: len(site.logged("serving")) == len(services))
        eventually(lambda: site.logged("done", job="train"))
        site.set_time("02:00")
        eventually(lambda: site.logged("done", job="train", day=str(DAY)))
        # Work that is under way when the clock jumps does not wait for the new hour's pull.
        eventually(lambda: len(site.logged("done", job="pull")) >= 2)
        with writes_held_up(site.database, "warnings") as waiting:
            site.set_time("11:00")
            [writer] = eventually(waiting)
            kill(services[writer])
        eventually(lambda: site.logged("delivered") and site.logged("done", job="forecast"))
        eventually(lambda: len(site.logged("done", job="pull")) >= 3)
    jobs = ("pull", "repair", "train", "forecast")
    assert [len(site.logged("done", job=job)) for job in jobs] == [3, 1, 2, 1]
    assert (site.intervals(), len(site.mail(STAFF[0]))) == (24, 1)


@pytest.fixture
def systemd():
    """The notify socket, and the environment that leads the service to it."""
    name = f"pricecast-faults-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name}")
        listener.settimeout(120)
        yield listener, os.environ | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "1000000"}


def drain(listener):
    while select.select([listener], [], [], 0)[0]:
        listener.recv(4096)


def test_systemd_hears_of_readiness_a_hung_job_its_recovery_and_a_clean_stop(site, systemd):
    listener, environment = systemd

    def hear(start):
        eventually(lambda: listener.recv(4096).decode().startswith(start))

    with site.serving(env=environment) as service:
        hear("READY=1")
        with writes_held_up(site.database, "warnings") as waiting:
            eventually(lambda: drain(listener) or waiting())
            eventually(lambda: all(b"Stuck in" in listener.recv(4096) for _ in range(6)))
        hear("WATCHDOG=1")
        workers = psutil.Process(service.pid).children(recursive=True)
        service.terminate()
        hear("STOPPING=1")
        assert service.wait(120) == 0
    assert all(has_ended(worker.pid) for worker in workers)
