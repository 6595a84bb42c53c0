from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.data import read_table
from pricecast.data.history import History
from pricecast.data.repair import Remedy, horizontal, vertical
from pricecast.market import Market
from tests.support.markets import DAY, cheap_market, on_day, table_until
from tests.support.shared import shared_file

MARKET = cheap_market(price_floor=-500, price_cap=4000)
NOON = MARKET.moment(DAY - timedelta(days=6)) + pd.Timedelta(hours=12)


def hours(count):
    return pd.date_range(NOON, periods=count, freq="h")


def repairs_of(table, market=MARKET):
    return History(market, table).repairs().set_index("time")


def test_the_load_papers_worked_example():
    before = [21015.6, 20719.4, 20370.5, 20107.8]
    after = [20104.9, 19916.8, 19673.5, 19489.4]
    mean = np.array([20238.91, 19999.01, 19750.47, 19538.72])
    deviation = np.array([576.43, 542.13, 540.95, 547.04])
    values, remedies = vertical(np.column_stack([before, after]), mean, deviation)
    assert values == pytest.approx([20238.91, 19999.01, 19750.47, 19798.60])
    assert list(remedies) == [Remedy.SLOT_MEAN] * 3 + [Remedy.VERTICAL]


def test_a_lone_point_follows_its_predecessor_by_the_mean_rate():
    assert horizontal(np.array([200.0]), np.array([[0.1, np.nan, 0.2]])) == pytest.approx(230)


def test_sound_data_is_left_alone():
    assert repairs_of(table_until(days=200)).empty


@pytest.mark.parametrize(
    ("count", "spoil", "fault"),
    [
        (1, lambda load: np.nan, "gap: horizontal"),
        (4, lambda load: np.nan, "gap"),
        (1, lambda load: 0, "false zero: horizontal"),
        (3, lambda load: 0, "false zero"),
        (1, lambda load: load * 1.5, "outlier: horizontal"),
        (3, lambda load: load * 0.6, "outlier"),
        (2, lambda load: load * 1000, "outlier"),
        (1, lambda load: np.inf, "impossible"),
    ],
)
def test_faulty_load_is_rebuilt_beside_its_raw_value(count, spoil, fault):
    table = table_until()
    truth = table.loc[hours(count), "load"]
    table.loc[hours(count), "load"] = spoil(truth)
    repairs = repairs_of(table)
    assert list(repairs.index) == list(hours(count))
    assert repairs["method"].str.startswith(fault).all()
    np.testing.assert_array_equal(repairs["raw"], table.loc[hours(count), "load"])
    np.testing.assert_allclose(repairs["repaired"], truth, rtol=0.06)
    assert np.isnan(History(MARKET, table).actuals("load", hours(count))).all()


def test_a_stuck_meter_keeps_only_its_first_reading():
    table = table_until()
    table.loc[hours(6), "load"] = table.loc[NOON, "load"]
    repairs = repairs_of(table)
    assert list(repairs.index) == list(hours(6)[1:])
    assert repairs["method"].str.startswith("stuck").all()


def test_the_newest_gap_is_filled_from_the_past_and_again_once_it_has_ended():
    table = table_until()
    table.loc[hours(3), "load"] = np.nan
    history, day = History(MARKET, table), MARKET.day_of(NOON)
    open_gap, closed = (
        history.as_of(NOON + pd.Timedelta(hours=late)).days("load", day, day)[0, 12:16]
        for late in (5, 6)
    )
    assert list(np.isfinite(open_gap)) == [True, True, True, False]
    assert np.isfinite(closed).all()
    assert (open_gap[:3] != closed[:3]).all()


def test_a_badly_incomplete_day_is_not_made_up():
    table = table_until()
    day = DAY - timedelta(days=6)
    table.loc[table.index[on_day(table, day)][3:], "load"] = np.nan
    assert np.isnan(History(MARKET, table).days("load", day, day)).sum() == 21


def test_a_price_is_set_aside_only_when_impossible():
    table = table_until()
    table.loc[hours(8), "price"] = [3999, -500, 0, 0, 0, 0, 4001, -501]
    repairs = repairs_of(table)
    assert list(repairs["raw"]) == [4001, -501]
    assert repairs["repaired"].isna().all()


def test_a_generation_dropout_is_repaired_but_a_plant_that_stops_is_not():
    table = table_until().assign(generation_gas=3000.0)
    table.loc[NOON, "generation_gas"] = 0
    table.loc[on_day(table, DAY - timedelta(days=3)), "generation_gas"] = 0
    repairs = repairs_of(table)
    assert repairs[["series", "repaired"]].to_numpy().tolist() == [["generation_gas", 3000]]


@pytest.mark.parametrize(
    ("file", "market", "first", "last"),
    [
        ("germany", Market(timezone="Europe/Berlin"), date(2024, 12, 20), date(2025, 5, 2)),
        (
            "china_load",
            Market(timezone="Asia/Shanghai", resolution="15min"),
            date(2014, 1, 15),
            date(2014, 2, 20),
        ),
    ],
)
def test_real_holidays_are_left_alone(file, market, first, last):
    shared_file(f"markets/{file}.csv")
    repairs = repairs_of(read_table(f"markets/{file}.csv"), market)
    assert not repairs.index.isin(market.intervals(first, last)).any()


@pytest.mark.parametrize("seed", range(5))
def test_no_repair_reads_what_was_not_yet_published(seed):
    random = np.random.default_rng(seed)
    table = table_until(days=30)[["load", "generation_wind"]]
    table *= random.choice([1, 0, np.nan, 2], table.shape, p=[0.85, 0.05, 0.05, 0.05])
    whole = History(MARKET, table)
    for moment in table.index[random.integers(200, len(table), 8)]:
        cut = History(MARKET, table[table.index <= moment - pd.Timedelta(hours=3)])
        for name in table:
            np.testing.assert_array_equal(
                whole.as_of(moment).days(name, whole.first_day, DAY),
                cut.as_of(moment).days(name, whole.first_day, DAY),
            )


@pytest.mark.parametrize(
    ("name", "share"), [("generation_wind", 1), ("generation_solar", 0.6), ("load", 0.6)]
)
def test_a_three_hour_gap_is_filled_no_worse_than_by_a_straight_line(name, share):
    table = table_until(days=90)[[name]]
    holes = (np.arange(len(table)) % 61 < 3) & (np.arange(len(table)) > 400)
    holed = table.mask(holes[:, None])
    filled = repairs_of(holed)["repaired"]
    line = holed[name].interpolate()[holes]
    assert filled.index.equals(line.index)
    ours, theirs = ((each - table[name]).abs().mean() for each in (filled, line))
    assert ours <= share * theirs + 1e-6


def test_a_loads_long_gap_is_rebuilt_from_the_days_around_it():
    table = table_until()
    truth = table.loc[hours(9), "load"]
    table.loc[hours(9), "load"] = np.nan
    repairs = repairs_of(table)
    assert set(repairs["method"]) <= {"gap: vertical", "gap: slot mean"}
    np.testing.assert_allclose(repairs["repaired"], truth, rtol=0.06)
