"""A value counts from the moment it became known, and a revision never changes a past morning."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast import backtest, forecast
from pricecast.data.history import History
from pricecast.data.readings import HOUR, UNSTATED, Readings, nanoseconds, readings_of
from tests.support.markets import DAY, cheap_market, on_day, table_until

MARKET = cheap_market()
ISSUE = MARKET.issue_at(DAY)
MINUTE = pd.Timedelta(minutes=1)


def with_revision(table, issued_at, name="wind_forecast", day=DAY, factor=0.3):
    revised = table.loc[on_day(table, day), [name]] * factor
    return pd.concat([table, revised.assign(issued_at=issued_at)])


def readings(times, values, received_at, minutes=60, confirmed=False):
    size = len(times)
    return Readings(
        nanoseconds(times),
        np.broadcast_to(np.array(values, dtype=float), size),
        np.full(size, minutes * HOUR // 60),
        np.full(size, UNSTATED),
        np.full(size, received_at.value),
        np.full(size, confirmed),
    )


def test_a_revision_moves_the_forecast_only_if_it_was_issued_by_the_issue_time():
    table = table_until().drop(columns="load")
    table["issued_at"] = pd.Series(ISSUE - 300 * MINUTE, table.index[on_day(table, DAY)])
    table.loc[
        on_day(table, DAY), ["price", "generation_wind", "generation_solar", "temperature"]
    ] = np.nan
    plain, early, late = (
        forecast(MARKET, data, DAY).price
        for data in (table, with_revision(table, ISSUE), with_revision(table, ISSUE + MINUTE))
    )
    assert np.array_equal(late.quantiles, plain.quantiles)
    assert (early.point - plain.point).mean() > 10
    assert not early.degraded


def test_a_revised_target_is_scored_anew_but_past_mornings_stay():
    table, eve = table_until()[["price", "load_forecast"]], DAY - timedelta(days=1)
    revised = with_revision(table, ISSUE + 60 * MINUTE, "price", eve, 1.2)
    before, after = (backtest(MARKET, data, eve, DAY, model="linear") for data in (table, revised))
    assert after["forecast"].equals(before["forecast"])
    np.testing.assert_allclose(after["actual"][:24], 1.2 * before["actual"][:24])


@pytest.mark.parametrize("seed", range(4))
def test_each_moment_sees_what_a_table_cut_at_that_moment_shows(seed):
    random = np.random.default_rng(seed)
    truth = table_until(days=24)[["load_forecast", "wind_forecast"]]
    midnights = truth.index.tz_convert(MARKET.timezone).normalize()
    runs = [
        (
            truth
            * random.choice([1, 1.02, np.nan, 0, 10], truth.shape, p=[0.5, 0.41, 0.05, 0.02, 0.02])
        ).assign(issued_at=midnights - timedelta(days=lead, hours=-8))[
            random.random(len(truth)) > 0.05
        ]
        for lead in (3, 2, 1)
    ]
    table = pd.concat(runs)
    whole = History(MARKET, table)
    for moment in truth.index[random.integers(250, len(truth), 4)]:
        cut = History(MARKET, table[table["issued_at"] <= moment])
        for name in truth:
            views = (each.as_of(moment).days(name, whole.first_day, DAY) for each in (whole, cut))
            np.testing.assert_array_equal(*views)


def test_a_first_version_counts_from_its_rule_and_a_later_one_from_its_receipt():
    times, received = MARKET.intervals(DAY), ISSUE + timedelta(days=30)
    versions = [readings(times, 5, received), readings(times, 6, received + MINUTE)]
    history = History(MARKET, {"wind_forecast": Readings.join(versions)})
    seen = [
        history.as_of(moment).days("wind_forecast", DAY, DAY)[0, 0]
        for moment in (ISSUE - MINUTE, ISSUE, received, received + MINUTE)
    ]
    np.testing.assert_array_equal(seen, [np.nan, 5, 5, 6])


def test_a_re_issue_sees_a_revision_that_came_since_the_issue_time():
    times = MARKET.intervals(DAY)
    versions = Readings.join(
        [readings(times, v, ISSUE + at * MINUTE) for v, at in ((5, -9), (6, 9), (7, 99))]
    )
    data = {"wind_forecast": versions.brought_forward(ISSUE, ISSUE + 60 * MINUTE)}
    assert History(MARKET, data).seen("wind_forecast", DAY, DAY)[0, 0] == 6


def test_a_correction_outranks_later_values_from_the_beginning_and_is_never_set_aside():
    series = readings_of(table_until())["load_forecast"]
    noon, later = MARKET.intervals(DAY)[12:13], ISSUE + timedelta(days=9)
    parts = [
        series,
        readings(noon, 0, later, confirmed=True),
        readings(noon, 50_000, later + MINUTE),
    ]
    history = History(MARKET, {"load_forecast": Readings.join(parts)})
    assert history.seen("load_forecast", DAY, DAY)[0, 12] == 0
    assert history.actuals("load_forecast", noon) == [0]


@pytest.mark.parametrize("resolution", ["15min", "1h"])
def test_an_hourly_revision_replaces_all_four_quarters(resolution):
    market = replace(MARKET, resolution=resolution)
    quarters = replace(MARKET, resolution="15min").intervals(DAY)
    parts = [
        readings(quarters, np.tile([1, 2, 3, 6], 24), ISSUE, minutes=15),
        readings(quarters[::4], 9, ISSUE + timedelta(days=1)),
    ]
    history = History(market, {"price": Readings.join(parts)}).hourly()
    assert set(history.as_of(ISSUE + timedelta(hours=3)).days("price", DAY, DAY)[0]) == {3}
    assert set(history.days("price", DAY, DAY)[0]) == {9}


def test_quarter_hours_that_give_way_to_hours_leave_no_hole():
    table = table_until(days=3, resolution="15min")[["price"]]
    mixed = table[(table.index.minute == 0) | ~on_day(table, DAY)]
    held = History(cheap_market(resolution="15min"), mixed).days("price", DAY, DAY)[0]
    assert np.array_equal(held, mixed["price"][on_day(mixed, DAY)].repeat(4))


@pytest.mark.parametrize(
    "index",
    [
        lambda times: pd.Index(times.tz_convert(MARKET.timezone).map(str), dtype=object),
        lambda times: pd.Index(times.to_series().convert_dtypes(dtype_backend="pyarrow")),
    ],
    ids=["text whose offsets change", "pyarrow"],
)
def test_times_are_taken_as_pandas_leaves_them(index):
    table = table_until(days=90)[["price"]]
    got = readings_of(table.set_axis(index(table.index)))["price"]
    assert np.array_equal(got.starts, nanoseconds(table.index))
