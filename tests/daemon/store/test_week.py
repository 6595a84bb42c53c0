"""The views of the week ahead, and what is kept of an outlook."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.markets import delete_expired
from tests.support.forecasts import BERLIN, DAY, SEVERAL
from tests.support.stored_market import NO_BETTER, StoredMarket

ONE = timedelta(days=1)
DAYS = "SELECT delivery_day, lead, round(base) FROM dispatch.price_days ORDER BY 1"
ACCURACY = "SELECT * FROM dispatch.accuracy_by_lead WHERE target = %s AND lead = %s"
BY_INTERVAL = ("outlook_intervals", "outlook_densities", "outlook_prices")


@pytest.fixture
def stored(database):
    return StoredMarket(database)


def test_the_week_is_tomorrows_own_forecast_and_then_the_outlook(database):
    stored = StoredMarket(database, market=replace(SEVERAL, peak_hours=(17, 19)))
    stored.issue({17: 340})
    made = stored.outlook(prices={3: {17: 340, 18: 340}})
    assert database.rows(DAYS) == [
        (DAY + n * ONE, n + 1, {0: 110, 2: 120}.get(n, 100)) for n in range(7)
    ]
    rows = database.rows("SELECT * FROM dispatch.price_outlook ORDER BY interval_start")
    own = database.rows("SELECT * FROM dispatch.price_forecast ORDER BY interval_start")
    assert [row[:-1] for row in rows[:24]] == own
    assert [row.lead for row in rows] == [lead for lead in range(1, 8) for _ in range(24)]
    assert [row.quantiles for row in rows[48:72]] == made[2].price.quantiles.tolist()
    assert [row.p_spike for row in rows[48:72]] == made[2].risk.p_spike.tolist()
    assert set(database.column("SELECT delivery_day FROM dispatch.warnings")) == {DAY}

    [day] = database.rows("SELECT * FROM dispatch.price_days WHERE lead = 3")
    whole = made[2].whole_day
    assert (day.peak, day.off_peak, day.peak_from, day.peak_until) == (340, 100, 17, 19)
    assert (day.highest_q95, day.spread_q05) == (whole.highest.q95, whole.spread.q05)
    chances = "SELECT threshold, round(p_any) FROM dispatch.price_day_chances WHERE lead = 3"
    assert sorted(database.rows(chances)) == [(-100, 0), (0, 0), (200, 1), (400, 0)]


def test_the_load_has_thirty_days_with_densities_and_a_withheld_week_says_why(database, stored):
    stored.issue()
    stored.outlook()
    loads = "SELECT model, min(lead), max(lead), count(*) FROM dispatch.load_outlook GROUP BY 1"
    assert sorted(database.rows(loads)) == [("blend", 1, 7, 7 * 24), ("emd_qrf", 8, 30, 23 * 24)]
    areas = """
        SELECT sum(density) * (max(load) - min(load)) / (count(*) - 1)
        FROM dispatch.load_outlook_density GROUP BY interval_start
    """
    assert database.column(areas) == pytest.approx([1] * 30 * 24, abs=0.001)
    weeks = "SELECT week, base, base_q95, withheld, mae FROM dispatch.price_weeks ORDER BY 1"
    assert database.rows(weeks) == [(2, 110, 140, None, 11), (3, None, None, NO_BETTER, 17)]


def test_an_outlook_that_is_not_renewed_keeps_its_leads_until_its_days_pass(database, stored):
    stored.issue()
    stored.outlook(leads=7)
    stored.issue({17: 340}, DAY + ONE)
    assert database.rows(DAYS)[:2] == [(DAY + ONE, 1, 110), (DAY + 2 * ONE, 3, 100)]
    stored.issue({}, DAY + 14 * ONE)
    assert database.rows(DAYS) == [(DAY + 14 * ONE, 1, 100)]
    assert database.value("SELECT count(*) FROM dispatch.price_outlook") == 24
    assert not database.rows("SELECT FROM dispatch.price_weeks")


def test_replays_show_only_until_the_market_is_live(database, stored):
    def morning(day, mode):
        stored.issue({}, day, mode)
        stored.outlook(day, mode=mode, leads=2)
        return database.rows("SELECT delivery_day, mode FROM dispatch.price_days ORDER BY 1")

    for day in (DAY - 5 * ONE, DAY - 9 * ONE):
        assert morning(day, "replay") == [(day, "replay"), (day + ONE, "replay")]
    assert morning(DAY, "live") == morning(DAY - ONE, "replay")


def test_a_week_with_a_clock_change_has_every_interval_and_is_scored(database):
    stored = StoredMarket(database, market=replace(BERLIN, resolution="15min"))
    long_day = date(2025, 10, 26)
    stored.issue({}, long_day - ONE)
    stored.outlook(long_day - ONE, leads=3)
    stored.clear({}, long_day)
    counts = """
        SELECT count(*), count(actual) AS cleared FROM dispatch.price_outlook
        GROUP BY lead ORDER BY lead
    """
    assert database.rows(counts) == [(96, 0), (100, 100), (96, 0)]
    assert database.rows(ACCURACY, "price", 2)[0].mae == 5


def test_a_thinned_outlook_scores_as_the_same_forecast_does_in_full(database, stored):
    stored.outlook(DAY - 2 * ONE, prices={3: {17: 250}}, leads=3)
    stored.outlook(DAY - ONE, leads=3)
    stored.issue({17: 250})
    stored.outlook(leads=3)
    for table in BY_INTERVAL:
        assert database.value(f"SELECT count(DISTINCT outlook_id) FROM pricecast.{table}") == 1
    stored.clear({17: 400})
    first, second, third = (database.rows(ACCURACY, "price", lead)[0] for lead in (1, 2, 3))
    assert (first.mae, second.mae) == pytest.approx((265 / 24, 415 / 24))
    assert (third.mae, third.pinball, third.coverage) == pytest.approx(
        (first.mae, first.pinball, 23 / 24), rel=1e-5
    )
    assert (third.days, third.judged_days, third.spike_days, third.low_days) == (1, 1, 1, 0)
    [load] = database.rows(ACCURACY, "load", 3)
    assert (load.mae > 5000, load.pinball) == (True, None)
    actual = "SELECT actual_highest, actual_off_peak FROM dispatch.price_days WHERE lead = 1"
    assert database.rows(actual) == [(400, 105)]


def test_a_live_outlook_is_scored_once_however_often_its_morning_is_run(database, stored):
    stored.clear()
    stored.outlook(DAY - ONE, prices={2: {0: 9000}}, leads=2)
    stored.outlook(DAY - ONE, leads=2)
    stored.outlook(DAY - ONE, prices={2: {0: 9000}}, leads=2, mode="replay")
    [row] = database.rows(ACCURACY, "price", 2)
    assert (row.days, row.live_days, row.mae) == (1, 1, 5)


def test_retention_takes_old_outlooks_whole_and_leaves_the_current_one(database, stored):
    for day in (DAY - ONE, DAY):
        stored.issue({}, day)
        stored.outlook(day, leads=2)
    with transaction(database.url) as db:
        delete_expired(db, stored.id, BERLIN.issue_at(DAY + 30 * ONE))
    current = database.value("SELECT id FROM pricecast.outlooks")
    for table in (*BY_INTERVAL, "outlook_days", "outlook_weeks", "whole_days"):
        assert database.value(f"SELECT DISTINCT outlook_id FROM pricecast.{table}") == current
