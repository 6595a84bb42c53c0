"""One cycle by hand: replays, real mornings, and what follows a changed forecast."""

from datetime import date, datetime
from functools import partial

import numpy as np
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.jobs.backtests import Backtest, read_data
from tests.support.shared import shared_file
from tests.support.site import BERLIN, DAY, ONE, Site


@pytest.fixture
def site(tmp_path, database, executor):
    return partial(Site, tmp_path, database, executor)


@pytest.fixture
def germany(site, tmp_path):
    def make(file, members, since):
        # A cold start on all six years takes a minute.
        header, *rows = shared_file(f"markets/{file}").read_text().splitlines(keepends=True)
        (tmp_path / file).write_text(header + "".join(row for row in rows if row >= since))
        market = {
            "country": "DE",
            "sources": [{"kind": "files", "path": file}],
            "warnings": {"spike_above": 200, "low_below": 0},
            "price_members": members,
        }
        made = site(market=market)
        return made.at(date(2026, 1, 2), "00:00", arrive=False)

    return make


def warned(site, kind, local_time):
    return site.database.column(
        """
        SELECT outcome FROM dispatch.warnings
        WHERE kind = %s AND level = 'warning' AND local_start <= %s AND %s < local_end
        """,
        kind,
        *[datetime.fromisoformat(local_time)] * 2,
    )


def test_the_german_spike_and_negative_prices_are_warned_of_once(germany):
    site = germany("germany.csv", ["naive", "linear"], "2024")
    for _ in range(2):
        site.run(date(2024, 12, 12))
        assert len(site.mail()) == 1
    assert site.database.value("SELECT count(*) FROM dispatch.price_forecast") == 24
    assert site.database.value("SELECT count(*) FROM dispatch.load_forecast") == 24
    assert warned(site, "spike", "2024-12-12 17:00") == ["hit"]
    site.run(date(2025, 5, 11))
    assert warned(site, "low", "2025-05-11 13:00") == ["hit"]


@pytest.mark.parametrize(
    ("file", "day", "intervals", "hours"),
    [
        ("germany.csv", "2025-03-30", 23, 23),
        ("germany.csv", "2025-10-26", 25, 25),
        ("germany_15min.csv", "2025-10-26", 100, 25),
    ],
)
def test_clock_change_days_have_their_own_number_of_intervals(germany, file, day, intervals, hours):
    day = date.fromisoformat(day)
    site = germany(file, ["naive"], str(day - 25 * ONE))
    hourly = "SELECT actual FROM dispatch.price_forecast_hourly WHERE delivery_day = %s"
    site.run(day)
    assert len(site.prices(day)) == intervals
    actuals = [row.actual for row in site.prices(day)]
    expected = np.reshape(actuals, (hours, -1)).mean(axis=1)
    assert site.database.column(hourly + " ORDER BY interval_start", day) == pytest.approx(expected)


def test_consecutive_replays_give_the_numbers_of_the_backtest(site):
    site = site(market={"load_members": ["naive", "emd_qrf"]})
    site.at(DAY + 5 * ONE, "00:00")
    for day in (DAY - ONE, DAY - ONE, DAY, DAY + ONE):
        site.run(day)
    data = read_data(site.config, "m", pytest.fail)
    frame = Backtest.plan(DAY - ONE, DAY + ONE, "price", "blend", [1], data)().intervals
    rows = site.database.rows("SELECT * FROM dispatch.price_forecast ORDER BY interval_start")
    assert [row.forecast for row in rows] == frame["forecast"].tolist()
    assert [row.quantiles for row in rows] == frame.loc[:, "q01":"q99"].to_numpy().tolist()
    assert [row.p_spike for row in rows] == frame["p_spike"].tolist()
    assert site.database.rows("SELECT 1 FROM dispatch.member_forecast WHERE member = 'emd_qrf'")


def test_a_replay_is_marked_and_disturbs_neither_live_forecasts_nor_live_models(site):
    site = site()
    site.at(DAY, "11:00").tick()
    live = [row.forecast for row in site.prices(DAY)]
    model = site.config.state_dir / "models/m/live/forecaster.model"
    saved = model.read_bytes()
    site.table["wind_forecast"] *= 1 + np.linspace(0, 1, len(site.table))
    site.at(DAY, "15:00")
    site.run(DAY)
    site.run(DAY - 3 * ONE)
    assert [(row.forecast, row.mode) for row in site.prices(DAY)] == [(p, "live") for p in live]
    assert {row.mode for row in site.prices(DAY - 3 * ONE)} == {"replay"}
    assert site.database.column("SELECT DISTINCT delivery_day FROM dispatch.accuracy") == [DAY]
    assert site.database.column("SELECT mode FROM dispatch.warnings WHERE delivery_day = %s", DAY)
    assert not site.database.rows(
        "SELECT 1 FROM dispatch.warnings WHERE replay AND delivery_day = %s", DAY
    )
    assert model.read_bytes() == saved
    assert site.subjects()[1].startswith("[replay]")
    assert site.mail()[1]["In-Reply-To"] is None


def test_a_changed_or_withdrawn_warning_follows_in_the_thread_and_an_unchanged_one_does_not(site):
    def run_with(threshold, **warnings):
        made = site(market={"warnings": {"spike_above": threshold, **warnings}}).at(DAY, "11:00")
        made.run()
        return made

    run_with(200)
    unchanged = run_with(200, low_below=-900)
    assert (unchanged.prices(DAY)[0].revision, len(unchanged.mail())) == (2, 1)
    run_with(170)
    last = run_with(9000)
    first, update, withdrawal = last.mail()
    assert "UPDATED" in update["Subject"]
    assert "WITHDRAWN" in withdrawal["Subject"]
    assert withdrawal["References"].split() == [first["Message-ID"], update["Message-ID"]]
    assert set(last.database.column("SELECT status FROM dispatch.warnings")) == {"withdrawn"}


def test_a_market_has_its_own_recipients_and_lowest_level(site):
    def own(threshold, **email):
        warnings = {"spike_above": threshold, "warning_probability": 0.99999}
        market = {"warnings": warnings, "email": {"to": "own@example.org", **email}}
        return site(market=market).at(DAY, "11:00")

    strict = own(260, lowest_level="warning")
    strict.run()
    assert set(strict.database.column("SELECT level FROM dispatch.warnings")) == {"watch"}
    assert not strict.mail()
    lenient = own(259)
    lenient.run()
    assert [message["To"] for message in lenient.mail()] == ["own@example.org"]


def test_a_forecast_run_early_is_issued_again_at_its_time(site):
    site = site()
    site.at(DAY, "08:00").run()
    assert site.prices(DAY)[0].degraded
    site.at(DAY, "11:00").tick()
    assert (site.prices(DAY)[0].revision, site.prices(DAY)[0].degraded) == (2, False)
    assert not [subject for subject in site.subjects() if "ALERT" in subject]


def test_two_weeks_of_history_give_a_degraded_forecast(site):
    site = site()
    site.table = site.table.loc[BERLIN.moment(DAY - 14 * ONE) :]
    site.at(DAY, "11:00").run()
    assert [row.degraded for row in site.prices(DAY)] == [True] * 24


@pytest.mark.parametrize(("series", "counts"), [("load", (0, 24)), ("price", (24, 0))])
def test_a_market_with_one_target_gets_that_forecast(site, series, counts):
    site = site()
    site.table = site.table[[series]]
    assert not site.at(DAY, "11:00").run().runner.failures
    count = "SELECT count(*) FROM dispatch.{}_forecast WHERE NOT degraded".format
    assert (site.database.value(count("price")), site.database.value(count("load"))) == counts


def test_a_day_beyond_tomorrow_is_refused(site):
    with pytest.raises(PricecastError, match=f"Choose {DAY} or earlier"):
        site().run(DAY + ONE)
