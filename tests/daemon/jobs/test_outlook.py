"""The outlook in the service, with real but cheap models."""

import json
from threading import Event

import pytest

from pricecast.errors import PricecastError
from pricecast.outlook.days import IssuedOutlook, Outlook
from pricecast.results import DayForecast
from pricecast_daemon.jobs import outlook
from pricecast_daemon.store.backup import back_up, restore
from tests.support.desk import Desk
from tests.support.reports import WithoutReports
from tests.support.site import BERLIN, DAY, ONE, OPERATOR, STAFF
from tests.support.smtp import MailServer
from tests.support.stored_market import StoredMarket
from tests.support.waiting import eventually
from tests.support.web import Answer, WebServer

MARKET = {"price_members": ["naive"], "outlook": True, "warnings": {"spike_above": 130}}
LEADS = "SELECT lead FROM dispatch.price_days ORDER BY delivery_day"
WEEK = [1, 2, 3, 4, 5, 6, 7]


@pytest.fixture
def desk(tmp_path, database, executor):
    with MailServer() as smtp:
        desk = Desk(tmp_path, database, executor=executor, smtp=smtp)
        desk.configure(market=MARKET)
        yield desk.write("a.csv", desk.table.loc[BERLIN.moment(DAY - 20 * ONE) :, ["price"]])


class HoldsUpTheOutlook(WithoutReports):
    def __init__(self, executor):
        super().__init__(executor)
        self.reached, self.released = Event(), Event()

    def run(self, tasks, seconds, about):
        if tasks[0][0] == "outlook training":
            self.reached.set()
            assert self.released.wait(120)
        return super().run(tasks, seconds, about)


def test_it_trains_at_night_and_no_forecast_waits_for_it_or_falls_with_it(desk, executor):
    database, saved = desk.database, desk.config.state_dir / "models/m/live" / outlook.SAVED
    desk.set_time("02:00")
    desk.tick()
    assert saved.exists()
    assert not database.rows("SELECT FROM pricecast.outlooks")
    desk.set_time("11:00")
    desk.tick()
    assert database.column(LEADS) == WEEK

    # The next night's training is still going at the issue time, and is then killed.
    held = HoldsUpTheOutlook(executor)
    desk.configure(market=MARKET, limits={"slow_train_seconds": 0.001})
    with desk.service(held, reports=True) as service:
        desk.set_time("02:00", DAY + ONE)
        service.wake()
        assert held.reached.wait(120)
        desk.set_time("11:00", DAY + ONE)
        service.wake()
        eventually(lambda: len(desk.mail(STAFF[0])) == 2)
        held.released.set()
        service.tick()
        desk.set_time("12:00", DAY + ONE)
        service.tick()
    assert database.column(LEADS) == [1, 3, 4, 5, 6, 7]
    assert "time limit" in desk.error_of("outlook")
    assert any("job outlook is failing" in subject for subject in desk.subjects(OPERATOR))
    first, second = desk.mail(STAFF[0])
    assert "The week ahead" not in first.get_body(["plain"]).get_content()
    assert "outlook issued 2025-02-11 11:00 CET" in second.get_body(["plain"]).get_content()
    [picture] = [part for part in second.walk() if part.get_filename() == "week.png"]
    assert f'src="cid:{picture["Content-ID"][1:-1]}"' in second.get_body(["html"]).get_content()

    desk.configure(market=MARKET)
    desk.set_time("13:00", DAY + ONE)
    desk.tick()
    assert (database.column(LEADS), desk.error_of("outlook")) == (WEEK, None)
    # It is the library's own step, and neither the failure nor the saved state has changed it.
    data = desk.context.data()
    alone = Outlook(data.market)
    *_, last = [alone.step(data.history, day) for day in (DAY, DAY + ONE)]
    later = "SELECT forecast FROM dispatch.price_outlook WHERE lead > 1 ORDER BY interval_start"
    assert database.column(later) == [p for day in last.days if day.price for p in day.price.point]

    desk.configure(market=MARKET | {"outlook": False})
    desk.set_time("11:00", DAY + 2 * ONE)
    desk.tick()
    assert database.value("SELECT max(first_day) FROM pricecast.outlooks") == DAY + ONE
    assert not database.rows("SELECT FROM dispatch.health WHERE starts_with(name, 'outlook')")
    assert "The week ahead" not in desk.mail(STAFF[0])[2].get_body(["plain"]).get_content()


def test_corrections_a_backup_a_rename_and_a_retirement_reach_it(desk, pricecast, empty_database):
    def error():
        statement = "SELECT max(mae) FROM dispatch.accuracy_by_lead WHERE lead = 3"
        return desk.database.value(statement)

    def week(database):
        views = "price_outlook", "price_days", "price_weeks", "accuracy_by_lead"
        return [database.column(f"SELECT v::text FROM dispatch.{v} v ORDER BY 1") for v in views]

    with WebServer(lambda call: Answer()) as hook:
        desk.configure(market=MARKET, webhook={"url": hook.url})
        assert not desk.run().runner.failures
    posted = json.loads(hook.calls[0].body)
    stored = desk.database.rows(
        "SELECT p_any, probability FROM dispatch.warnings ORDER BY starts_at"
    )
    assert [(each["p_any"], each["probability"]) for each in posted["warnings"]] == stored
    assert any(p_any > likeliest for p_any, likeliest in stored)
    assert "at least once in these hours" in desk.mail()[0].get_body(["plain"]).get_content()
    base = desk.database.value("SELECT base FROM dispatch.price_days WHERE lead = 1")
    assert posted["whole_day"]["base"]["value"] == base

    before, third = error(), DAY + 2 * ONE
    desk.write("true.csv", desk.table.loc[BERLIN.intervals(third), ["price"]] + 500, folder="fix")
    assert pricecast("data", "correct", "--market", "m", "fix/true.csv")[0] == 0
    assert error() > before + 400
    jobs = "SELECT day FROM pricecast.jobs WHERE starts_with(name, 'outlook')"
    assert desk.database.column(jobs) == [None, None]
    forget = "data", "forget", "--market", "m", "--yes"
    assert pricecast(*forget, "--source", "corrections")[0] == 0
    assert error() == before
    assert pricecast(*forget, "--series", "price", "--from", third, "--to", third)[0] == 0
    assert error() is None
    assert desk.database.value("SELECT actual_base FROM dispatch.price_days WHERE lead = 3") is None

    assert pricecast("market", "rename", "m", "n", "--yes")[0] == 0
    assert (desk.config.state_dir / "models/n/live" / outlook.SAVED).exists()
    assert pricecast("market", "retire", "n", "--yes")[0] == 0
    assert desk.database.column("SELECT market FROM dispatch.price_days") == ["n"] * 7
    back_up(desk.database.url, desk.folder / "all.dump")
    restore(empty_database.url, desk.folder / "all.dump")
    assert all(week(empty_database))
    assert week(empty_database) == week(desk.database)


def test_a_replay_prints_its_week_and_leaves_the_live_models_alone(desk, pricecast, monkeypatch):
    monkeypatch.setattr("pricecast_daemon.jobs.runner.JobRunner.report", lambda _: None)
    status, printed = pricecast("run", "--day", DAY, "--no-mail")
    assert (status, "m: The week ahead" in printed, "Tue 18" in printed) == (0, True, True)
    assert desk.database.column("SELECT mode FROM dispatch.price_days") == ["replay"] * 7
    assert not list(desk.config.state_dir.glob("models/m/live/*"))


def test_losing_the_prices_is_a_failure_but_being_too_young_for_them_is_not(desk, monkeypatch):
    nothing = IssuedOutlook((DayForecast(DAY + ONE, failures={"price": "No prices."}, lead=2),), ())
    monkeypatch.setattr(outlook, "compute", lambda *_: (b"", nothing))
    outlook.issue(desk.context, DAY, replay=False)
    StoredMarket(desk.database, "m").outlook(DAY - ONE, leads=2)
    with pytest.raises(PricecastError, match="No prices"):
        outlook.issue(desk.context, DAY, replay=False)
