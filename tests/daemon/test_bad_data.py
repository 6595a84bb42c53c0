"""Bad data, from the file to the mail server and the views."""

import json
import re
from pathlib import Path

import pytest

from pricecast.simulation import simulate
from pricecast_daemon.demo import published
from tests.support.site import BERLIN, DAY, ONE, OPERATOR, STAFF, Site
from tests.support.smtp import MailServer

MANUAL = (Path(__file__).parents[2] / "docs/sql.md").read_text("utf-8")
TRUST = re.findall(r"```sql\n(.*?)```", MANUAL, re.S)[-1].replace("'de'", "'m'")
QUIET = {"price_members": ["linear"], "warnings": {"spike_above": 900, "low_below": -400}}
SERIES = ["price", "load", "load_forecast", "wind_forecast"]


@pytest.fixture(scope="module")
def clean():
    return simulate(BERLIN.timezone, DAY - 110 * ONE, DAY + ONE)[SERIES]


@pytest.fixture
def site(tmp_path, database, executor, clean):
    with MailServer() as smtp:
        site = Site(tmp_path, database, executor, smtp, QUIET)
        site.table = clean.loc[BERLIN.moment(DAY - 45 * ONE) :].copy()
        yield site


def on(day):
    return BERLIN.intervals(day)


def text(message):
    return message.get_body(["plain"]).get_content()


def stop_data(site, table, days):
    moment = BERLIN.issue_at(DAY - days * ONE)
    published(table, BERLIN, moment).to_csv(site.folder / "data.csv")


def never_overdue(site):
    """The views go by the database's clock, which is not the site's."""
    site.database.rows("UPDATE pricecast.jobs SET overdue_at = NULL")
    site.database.rows("UPDATE pricecast.sources SET overdue_at = NULL, data_overdue_at = NULL")


def test_old_data_is_not_taken_for_a_quiet_day(site, pricecast):
    stop_data(site, site.table, days=5)
    site.tick()
    stop_data(site, site.table, days=4)
    site.set_time("11:10")
    site.tick()
    assert site.prices(DAY)[0].revision == 2
    [mail] = site.mail(STAFF[0])
    assert "not ruled out" in mail["Subject"]
    assert "5 days old" in text(mail)

    never_overdue(site)
    code, printed = pricecast("status")
    assert (code, pricecast("status", "--strict")[0]) == (0, 1)
    assert "4 days old" in printed
    assert "stale files" in printed
    status = json.loads(pricecast("status", "--json")[1])
    assert (status["ok"], status["strict_ok"]) == (True, False)
    assert "4 days old" in dict(site.database.rows(TRUST))["forecast"]

    site.at(DAY, "11:20").tick()
    _, cleared = site.mail(STAFF[0])
    assert "UPDATED No warnings" in cleared["Subject"]
    assert "faults in the data are gone" in text(cleared)
    assert cleared["In-Reply-To"] == mail["Message-ID"]
    never_overdue(site)
    assert pricecast("status", "--strict")[0] == 0


def test_data_that_stopped_long_ago_gives_no_forecast_and_a_mail(site, clean):
    stop_data(site, clean, days=70)
    site.tick()
    [mail] = site.mail(STAFF[0])
    assert "NO FORECAST" in mail["Subject"]
    assert "70 days old" in text(mail)
    assert not site.prices(DAY)


@pytest.mark.parametrize(
    ("series", "day", "factor", "cause"),
    [("price", DAY - ONE, 0, "price has"), ("load_forecast", DAY, 0.1, "万kW")],
)
def test_a_faulty_day_raises_no_warning_and_staff_hear_the_cause(site, series, day, factor, cause):
    site.configure(market={"warnings": {"spike_above": 900, "low_below": 0}})
    site.table.loc[on(day), series] *= factor
    site.at(DAY, "11:00").tick()
    assert not site.database.rows("SELECT 1 FROM dispatch.warnings WHERE level = 'warning'")
    [mail] = site.mail(STAFF[0])
    assert mail["Subject"].startswith("[degraded]")
    assert cause in text(mail)


def test_a_warning_shows_that_its_forecast_is_degraded(site):
    site.configure(market={"warnings": {"spike_above": 20, "low_below": -400}})
    site.at(DAY, "11:00", without=["wind_forecast"]).tick()
    row = site.database.rows("SELECT * FROM dispatch.warnings")[0]
    assert row.degraded
    assert "wind_forecast" in row.degraded_reason
    assert row.alerts.startswith("degraded: ")


def test_a_correction_before_the_auction_is_issued_and_mailed_within_minutes(site):
    site.configure(market={"warnings": {"spike_above": 60, "low_below": -400}})
    site.at(DAY, "11:00").tick()
    site.at(DAY, "11:05").tick()
    assert {(row.revision, row.degraded) for row in site.prices(DAY)} == {(1, False)}
    site.table.loc[on(DAY), "load_forecast"] *= 1.15
    site.at(DAY, "11:10").tick()
    assert {(row.revision, row.degraded) for row in site.prices(DAY)} == {(2, False)}
    site.table.loc[on(DAY - 40 * ONE)[0], "wind_speed_elsewhere"] = 3.0
    site.at(DAY, "11:15").tick()
    assert site.prices(DAY)[0].revision == 2
    _, update = site.subjects(STAFF[0])
    assert "UPDATED" in update


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_operators_hear_once_of_settings_that_do_not_fit(site, pricecast):
    wrong = {"price_cap": 500, "series": {"wind_forcast": {"published": "D-1 18:00"}}}
    site.configure(market=wrong)
    site.table.loc[on(DAY - 9 * ONE)[17:20], "price"] = [600, 700, 650]
    site.at(DAY, "10:00").tick()
    site.at(DAY, "11:00").tick()
    alerts = {mail["Subject"].split()[5]: text(mail) for mail in site.mail(OPERATOR)}
    assert len(site.mail(OPERATOR)) == 3
    assert "3 prices exceed price_cap" in alerts["price_cap"]
    assert "Did you mean wind_forecast?" in alerts["series.wind_forcast.published"]
    assert "no spike" in alerts["warnings.spike_above"]
    period = "--from", DAY - 9 * ONE, "--to", DAY - 9 * ONE
    for command in (["run", "--day", DAY], ["data", "check"], ["backtest", *period]):
        assert pricecast(*command)[0] == 0
        assert "Warning: m: In the last 90 days 3 prices exceed price_cap" in pricecast.stderr

    site.configure(market={"price_cap": 4000})
    site.at(DAY, "11:30").tick()
    assert ["RECOVERED" in subject for subject in site.subjects(OPERATOR)[3:]] == [True] * 3
    assert not site.database.rows("SELECT 1 FROM dispatch.repairs WHERE series = 'price'")


def test_a_new_user_sees_the_data_and_what_a_backtest_left_out(site, pricecast):
    site.table.loc[on(DAY - 3 * ONE), "price"] = 0
    site.table.loc[on(DAY - 20 * ONE)[:5], "load"] = None
    site.at(DAY, "11:00")
    site.configure(database={})
    [market] = json.loads(pricecast("data", "check", "--json")[1])["markets"]
    series = {each["series"]: each for each in market["series"]}
    assert sum(series["price"]["set_aside"].values()) == 24
    assert (series["load"]["role"], series["load"]["gaps"]) == ("demand", 5)
    assert (series["wind_forecast"]["step_minutes"], series["price"]["gaps"]) == (60, 0)
    assert re.search(r"price +price +2024-12-29 +2025-02-11 +1 h", pricecast("data", "check")[1])

    backtest = "backtest", "--from", DAY - 3 * ONE, "--to", DAY - 2 * ONE, "--model", "naive"
    left_out = "24 of 48 intervals are not scored"
    assert left_out in pricecast(*backtest, "--report", "page.html")[1]
    assert left_out in Path("page.html").read_text()
    assert left_out in json.loads(pricecast(*backtest, "--json")[1])["left_out"][0]
    assert not (site.config.state_dir / "postgres").exists()

    site.configure()
    site.tick()
    assert pricecast("report", "--out", "day.html")[0] == 0
    assert "Set aside in price" in Path("day.html").read_text()
