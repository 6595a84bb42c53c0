"""The service, driven by an injected clock."""

from email import message_from_bytes
from functools import partial
from threading import Event

import psutil
import pytest

from pricecast_daemon.jobs.runner import JobRunner
from pricecast_daemon.store.messages import body_of
from tests.support.site import DAY, ONE, Site
from tests.support.smtp import MailServer
from tests.support.waiting import has_ended

ADDRESSES = {"to": "staff@example.org", "operators": "ops@example.org"}


@pytest.fixture
def site(tmp_path, database, executor):
    return partial(Site, tmp_path, database, executor, email=ADDRESSES)


def through(smtp):
    return ADDRESSES | {"host": smtp.host, "port": smtp.port, "security": "none"}


def test_each_day_is_pulled_trained_forecast_mailed_and_scored(tmp_path, database, executor):
    days = [DAY - ONE, DAY, DAY + ONE]
    daily = {"email": {"daily_summary": True}}
    with MailServer() as smtp:
        site = Site(tmp_path, database, executor, market=daily, email=through(smtp))
        site.at(days[0], "02:00")
        with site.service(reports=True) as service:
            for count, day in enumerate(days, 1):
                site.at(day, "02:00")
                service.tick()
                assert (
                    site.database.value("SELECT day FROM pricecast.jobs WHERE name = 'train'")
                    == day
                )
                assert not site.prices(day)
                site.at(day, "11:00")
                service.tick()
                service.tick()
                assert [(p.mode, p.degraded, p.actual) for p in site.prices(day)] == [
                    ("live", False, None)
                ] * 24
                assert len(smtp.messages) == count
            site.at(days[-1], "14:00")
            service.tick()
    assert "spike warning" in smtp.messages[1]["Subject"]
    kept = site.database.rows("SELECT body FROM pricecast.messages ORDER BY id")[1]
    for mail, has_chart in (smtp.messages[1], True), (message_from_bytes(body_of(kept)), False):
        parts = {part.get_content_type(): part.get_payload(decode=True) for part in mail.walk()}
        assert (bool(parts["image/png"]), b"spike" in parts["text/plain"].lower()) == (
            has_chart,
            True,
        )
    notes = "SELECT count(*) FROM pricecast.phrases WHERE phrase::text LIKE '%The newest%'"
    assert site.database.value(notes) == 1
    scored = "SELECT delivery_day FROM dispatch.accuracy WHERE issued AND target = %s ORDER BY 1"
    assert site.database.column(scored, "price") == days
    assert site.database.column(scored, "load") == days[:1]
    outcomes = "SELECT outcome FROM dispatch.warnings WHERE delivery_day = %s AND kind = 'spike'"
    assert "hit" in site.database.column(outcomes, DAY)
    mae = (
        "SELECT mae FROM dispatch.accuracy WHERE issued AND target = 'price' AND delivery_day = %s"
    )
    errors = [abs(row.forecast - row.actual) for row in site.prices(DAY)]
    assert site.database.value(mae, DAY) == pytest.approx(sum(errors) / 24)
    assert site.database.rows("SELECT 1 FROM dispatch.repairs WHERE series = 'load'")
    assert (
        site.database.column("SELECT last_error FROM dispatch.health WHERE last_error <> ''") == []
    )
    assert str(days[-1]) in (site.config.state_dir / "reports" / "m.html").read_text()


def test_a_degraded_forecast_is_issued_again_when_its_input_arrives(site):
    site = site()
    lacking = ["wind_forecast", "load_forecast"]
    site.at(DAY, "11:00", without=lacking).tick()
    site.at(DAY, "11:10", without=lacking).tick()
    first = site.prices(DAY)[0]
    assert (first.revision, first.degraded) == (1, True)
    assert "wind_forecast" in first.degraded_reason
    site.at(DAY, "11:20").tick()
    assert (site.prices(DAY)[0].revision, site.prices(DAY)[0].degraded) == (2, False)
    assert site.database.value("SELECT count(*) FROM dispatch.issues WHERE target = 'price'") == 2
    alert, recovery = site.mail("ops@")
    assert "ALERT: the forecast is degraded" in alert["Subject"]
    assert recovery["In-Reply-To"] == alert["Message-ID"]
    assert "spike warning" in site.subjects("staff@")[-1]


def test_an_input_that_arrives_after_the_auction_changes_nothing(site):
    site = site()
    site.at(DAY, "11:00", without=["wind_forecast"]).tick()
    site.at(DAY, "12:01").tick()
    assert {(row.revision, row.mode) for row in site.prices(DAY)} == {(1, "live")}


def test_no_forecast_is_the_mail_and_the_forecast_follows_in_its_thread(site):
    site = site()
    site.at(DAY, "11:00", arrive=False).tick()
    site.at(DAY, "11:10", arrive=False).tick()
    [notice] = site.mail("staff@")
    assert "NO FORECAST" in notice["Subject"]
    assert sorted(site.subjects("ops@")) == [
        "Pricecast m ALERT: source files is stale",
        "Pricecast m ALERT: the forecast is missing",
    ]
    site.at(DAY, "11:20").tick()
    assert site.mail("staff@")[1]["In-Reply-To"] == notice["Message-ID"]
    assert len(site.prices(DAY)) == 24
    assert ["RECOVERED" in subject for subject in site.subjects("ops@")[2:]] == [True, True]


def test_a_file_that_stops_growing_makes_its_source_stale(site):
    site = site(market={"stale_hours": 3})
    site.at(DAY, "02:00").tick()
    site.at(DAY, "04:00", arrive=False).tick()
    assert not site.mail()
    site.at(DAY, "08:00", arrive=False).tick()
    [alert] = site.mail("ops@")
    assert "The newest load" in alert.get_body(["plain"]).get_content()


def test_a_slow_member_joins_once_it_is_trained(site):
    site = site(market={"load_members": ["naive", "emd_qrf"]})
    members = """
        SELECT member FROM dispatch.members
        WHERE target = 'load' AND left_out IS NULL AND delivery_day = %s ORDER BY 1
    """
    site.at(DAY, "11:00").tick()
    assert site.database.column(members, DAY) == ["naive"]
    site.at(DAY + ONE, "11:00").run(slow=False)
    assert site.database.column(members, DAY + ONE) == ["naive"]
    site.run()
    assert site.database.column(members, DAY + ONE) == ["emd_qrf", "naive"]

    # A job that is turned off leaves the health view, where it would become overdue.
    checks = "SELECT name FROM dispatch.health WHERE name = 'slow members'"
    assert site.database.rows(checks)
    Site(site.folder, site.database, site.executor).service().close()
    assert not site.database.rows(checks)


def test_a_webhook_secret_that_cannot_be_read_holds_up_only_the_webhook(site, monkeypatch):
    monkeypatch.setenv("PRICECAST_WEBHOOK_URL_FILE", "/no/such/secret")
    site = site().at(DAY, "11:00", arrive=False)
    site.tick()
    assert "NO FORECAST" in site.subjects("staff@")[0]
    error = site.database.value("SELECT last_error FROM dispatch.health WHERE name = 'deliver'")
    assert "Cannot read the secret" in error


def test_idle_workers_are_kept_until_the_daily_work_is_done(tmp_path, database, monkeypatch):
    reached, released = Event(), Event()

    def held_work(runner):
        reached.set()
        assert released.wait(120)

    monkeypatch.setattr(JobRunner, "work", held_work)
    monkeypatch.setattr("pricecast_daemon.service.IDLE_WORKER_SECONDS", 0)
    site = Site(tmp_path, database, None)
    site.at(DAY, "02:00")
    others = set(psutil.Process().children())
    with site.service() as service:
        service.wake()
        assert reached.wait(120)
        [worker] = set(psutil.Process().children()) - others  # it has done the pull
        service.wake()
        kept = not has_ended(worker.pid)
        released.set()
        service.tick()
        service.wake()
        assert (kept, has_ended(worker.pid)) == (True, True)
