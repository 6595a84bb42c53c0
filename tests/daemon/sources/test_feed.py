"""Backfill, revisions and holes, which all feeds share, shown on Energy-Charts' prices."""

import pandas as pd
import pytest

from pricecast_daemon.sources.providers import energy_charts
from pricecast_daemon.sources.tables import complete_days
from tests.support.providers import EnergyCharts
from tests.support.web import Answer

from .puller import BERLIN, Puller, assert_same, day, local, made_up, without

TRUTH = made_up("2024-11-01", "2025-03-11", "1h")[["price"]]


@pytest.fixture
def provider(server, monkeypatch):
    monkeypatch.setattr(energy_charts, "DAYS_A_REQUEST", 30)
    server.respond = EnergyCharts(TRUTH.copy())
    return server.respond


@pytest.fixture
def prices(server, provider):
    return Puller(
        kind="energy-charts",
        zone="DE-LU",
        series=["price"],
        base_url=server.url,
        since=day("2024-11-01"),
    )


def first_days_asked(server):
    starts = [pd.Timestamp(int(c.params["start"]), unit="s", tz=BERLIN) for c in server.calls]
    server.calls.clear()
    return [f"{start:%Y-%m-%d}" for start in starts]


def test_the_first_pull_backfills_newest_first_and_shows_progress(prices, server):
    prices.pull()
    assert_same(prices.table, TRUTH)
    assert first_days_asked(server)[::4] == ["2025-02-10", "2024-11-01"]
    assert prices.steps == [(done, 5) for done in range(6)]
    assert not prices.problems


def test_an_interrupted_backfill_resumes_where_it_stopped(prices, server):
    prices.pull(stop_after=3)
    server.calls.clear()
    prices.pull()
    assert first_days_asked(server) == ["2025-03-03", "2024-11-12", "2024-11-01"]
    assert_same(prices.table, TRUTH)


def test_every_pull_sees_last_weeks_revisions_and_a_days_first_pull_last_months(prices, provider):
    prices.pull("2025-03-09 09:00")
    recent, older = local("2025-03-05 12:00"), local("2025-02-10 12:00")
    provider.table.loc[[recent, older], "price"] = -7
    assert prices.pull("2025-03-09 10:00").table["price"].eq(-7).sum() == 1
    assert prices.pull("2025-03-10 00:05").table["price"].eq(-7).sum() == 2
    assert len(prices.pull("2025-03-10 01:05").batches) == 1


def test_a_service_that_was_down_catches_up(prices):
    prices.pull("2024-11-20 09:00").pull("2025-03-10 09:00")
    assert_same(prices.table, TRUTH)


def test_a_day_that_lacks_one_interval_is_asked_for_until_it_is_whole(prices, provider):
    provider.table = TRUTH.drop(local("2025-02-01 07:00"))
    assert "2025-02-01" in prices.pull().pending
    provider.table = TRUTH
    assert_same(prices.pull().table, TRUTH)
    assert not prices.problems


def test_an_old_hole_is_asked_for_once_a_day(prices, provider):
    provider.table = without(TRUTH, "2024-11-15")
    prices.pull("2025-03-09 09:00")
    provider.table = TRUTH
    assert local("2024-11-15") not in prices.pull("2025-03-09 10:00").table.index
    assert_same(prices.pull("2025-03-10 00:05").table, TRUTH)


def test_tomorrows_prices_are_pending_not_broken(prices, provider):
    provider.table = without(TRUTH, "2025-03-11")
    assert prices.pull().pending == "price: not yet published in full for 2025-03-11."
    assert not prices.broken


def test_no_data_at_all_is_broken_at_every_pull(prices, server):
    server.always("", 404)
    for _ in range(2):
        assert "No data for price since 2024-11-01. Check" in prices.pull().broken


def test_one_bad_reply_costs_only_its_own_days_and_is_made_up_for(prices, server):
    server.script = [Answer("<html>Maintenance</html>")]
    assert "2025-02-10 to 2025-03-11: The reply is not Energy-Charts data" in prices.pull().broken
    assert_same(prices.table, TRUTH[: local("2025-02-09 23:00")])
    assert_same(prices.pull().table, TRUTH)
    assert not prices.problems


def test_a_feed_that_keeps_failing_is_left_until_the_next_pull(prices, server):
    server.always("{}")
    assert prices.pull().broken
    assert len(server.calls) == 2


def test_an_earlier_since_fetches_only_the_earlier_days(prices, server):
    prices.settings["since"] = day("2024-11-10")
    prices.pull()
    server.calls.clear()
    prices.settings["since"] = day("2024-11-01")
    assert_same(prices.pull().table, TRUTH)
    assert first_days_asked(server) == ["2025-03-03", "2024-11-01"]


def test_an_unreadable_mark_starts_the_feed_afresh(prices):
    prices.marks["price"] = "[1"
    assert_same(prices.pull().table, TRUTH)


@pytest.mark.parametrize("step", ["1h", "30min", "15min"])
@pytest.mark.parametrize("date", ["2025-03-30", "2025-06-01", "2025-10-26"])
def test_a_day_is_complete_with_all_its_intervals_and_no_fewer(date, step):
    table = made_up(date, date, step)
    assert complete_days(table, ["price", "load"], BERLIN) == {day(date)}
    for lacking in (table.index[0], table.index[9], table.index[-1]):
        assert not complete_days(table.drop(lacking), ["price"], BERLIN)
