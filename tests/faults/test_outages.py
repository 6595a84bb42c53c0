"""Whatever the service depends on goes away, and comes back."""

import os
import signal
import subprocess
from datetime import timedelta
from pathlib import Path

import pytest

from pricecast_daemon.store.embedded import EmbeddedServer
from tests.conftest import Database
from tests.faults.locks import writes_held_up
from tests.support.site import DAY, OPERATOR, STAFF
from tests.support.waiting import eventually
from tests.support.web import Answer, WebServer

ANN, BOB = STAFF


def test_the_service_outlasts_its_database_and_finishes_the_forecast_it_was_writing(site):
    elsewhere = site.folder / "elsewhere"
    site.set_time("10:00")
    with EmbeddedServer(elsewhere) as server:
        site.database = Database(server.url)
        site.configure()
        with site.serving() as service:
            eventually(lambda: site.logged("done", job="train"))
            with writes_held_up(site.database, "warnings") as waiting:
                site.set_time("11:00")
                eventually(waiting)
                os.kill(server_pid(elsewhere), signal.SIGQUIT)
                eventually(lambda: site.logged("interrupted", during="wake"))
            server.ensure_running()
            eventually(lambda: site.logged("delivered"))
            assert service.poll() is None
        assert site.intervals() == 24
    [subject] = site.subjects(ANN)
    assert "spike" in subject.lower()
    assert site.subjects(OPERATOR) == []


def server_pid(state):
    return int((state / "postgres/data/postmaster.pid").read_text().split()[0])


def test_mail_waits_for_the_server_and_then_for_a_refused_recipient(site, executor):
    site.smtp.stop()
    with site.service(executor) as service:
        service.tick()
        assert site.intervals() == 24
        assert f"127.0.0.1:{site.smtp.port}" in site.error_of("deliver")

        site.smtp.refuse = {BOB: "450 mailbox busy"}
        site.smtp.start()
        service.tick()
        assert (len(site.mail(ANN)), len(site.mail(BOB))) == (1, 0)
        assert BOB in site.error_of("deliver")

        site.smtp.refuse = {}
        service.tick()
    [anns], [bobs] = site.mail(ANN), site.mail(BOB)
    assert anns["Message-ID"] == bobs["Message-ID"]
    assert site.error_of("deliver") is None


def test_a_warning_whose_hours_have_passed_is_not_mailed(site, executor):
    site.smtp.stop()
    with site.service(executor) as service:
        service.tick()
        site.set_time("00:30", DAY + timedelta(days=2))
        site.smtp.start()
        service.tick()
    statuses = "SELECT delivery_day, status FROM pricecast.messages WHERE kind = 'warning'"
    assert dict(site.database.rows(statuses)) == {DAY: "expired", DAY + timedelta(days=1): "sent"}
    assert len(site.mail(ANN)) == 1


def test_a_feed_that_is_down_costs_one_alert_and_no_forecast(site, executor):
    table = (site.folder / "data.csv").read_bytes()
    with WebServer(lambda call: Answer(table)) as web:
        source = {"kind": "files", "name": "exchange", "path": f"{web.url}/data.csv"}
        site.configure(market={"sources": [source], "stale_hours": 5})
        with site.service(executor) as service:
            site.set_time("03:00")
            service.tick()
            web.always(b"", 403)
            for clock_time in ("04:00", "09:00", "11:00"):
                site.set_time(clock_time)
                service.tick()
            assert "403" in site.error_of("exchange")
            assert site.intervals() == 24
            [alert] = site.subjects(OPERATOR)
            assert "exchange is stale" in alert

            web.always(table)
            site.set_time("11:05")
            service.tick()
    assert site.error_of("exchange") is None
    alert, recovery = site.mail(OPERATOR)
    assert recovery["In-Reply-To"] == alert["Message-ID"]


def test_a_full_state_folder_stops_neither_the_service_nor_the_forecast(site):
    state = site.folder / "state"
    state.mkdir()
    # A small file system that only the service sees, and that goes with it.
    unshare = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    script = 'mount -t tmpfs -o size=8m none "$0" && head -c 8M /dev/zero > "$0/full" && exec "$@"'
    prefix = [*unshare, "sh", "-c", script, state]
    if subprocess.run(["env", *prefix, "true"], capture_output=True).returncode:
        pytest.skip("this user may not mount a private file system")
    with site.serving(prefix) as service:
        eventually(lambda: site.logged("failed", job="report"))
        assert "No space left" in site.error_of("train")
        eventually(lambda: site.mail(ANN))
        assert site.intervals() == 24

        Path(f"/proc/{service.pid}/root{state}/full").unlink()
        site.set_time("11:06")
        eventually(lambda: not site.error_of("train") and not site.error_of("report"))
        assert service.poll() is None
