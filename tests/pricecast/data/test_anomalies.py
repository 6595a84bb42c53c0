"""What is set aside, by role, and what only looks extreme."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.data import read_table
from pricecast.data.history import History
from pricecast.data.readings import readings_of
from pricecast.data.summary import summarise
from pricecast.errors import PricecastError
from pricecast.market import Market
from pricecast.roles import Role
from tests.support.markets import DAY, cheap_market, on_day, table_until
from tests.support.shared import shared_file

MARKET = cheap_market()
BAD_DAY = DAY - timedelta(days=5)
NOON = slice(12, 13)
POWER = ["load", "load_forecast", "wind_forecast", "solar_forecast", "generation_wind"]


def set_aside(table, market=MARKET):
    repairs = History(market, table).repairs()
    faults = repairs["method"].astype(str).str.split(":").str[0]
    return repairs.groupby(["series", faults]).size().to_dict()


@pytest.mark.parametrize(
    ("name", "hours", "spoil", "fault"),
    [
        ("price", slice(24), lambda day, eve: 0, "false zero"),
        ("price", slice(24), lambda day, eve: eve[-1], "frozen"),
        ("price", slice(24), lambda day, eve: eve, "copied"),
        ("price", slice(24), lambda day, eve: day / 10, "other unit"),
        ("price", slice(24), lambda day, eve: day / 1000, "other unit"),
        ("price", NOON, lambda day, eve: -9999, "placeholder"),
        ("price", NOON, lambda day, eve: 3e5, "outlier"),
        ("price", NOON, lambda day, eve: 1e300, "impossible"),
        ("load_forecast", slice(24), lambda day, eve: day / 4, "other unit"),
        ("load_forecast", slice(3, 6), lambda day, eve: 0, "false zero"),
        ("load_forecast", slice(3, 6), lambda day, eve: day / 10, "outlier"),
        ("wind_forecast", slice(24), lambda day, eve: 0, "false zero"),
        ("wind_forecast", slice(24), lambda day, eve: day * 1000, "other unit"),
        ("wind_forecast", NOON, lambda day, eve: day + 25_000, "outlier"),
        ("solar_forecast", NOON, lambda day, eve: 0, "false zero"),
        ("generation_wind", slice(24), lambda day, eve: eve, "copied"),
        ("temperature", NOON, lambda day, eve: -999, "placeholder"),
    ],
)
def test_a_fault_is_found_and_named(name, hours, spoil, fault):
    table = table_until()[[name]]
    times = MARKET.intervals(BAD_DAY)[hours]
    eve = table[name][on_day(table, BAD_DAY - timedelta(days=1))].to_numpy()
    table.loc[times, name] = spoil(table[name][times].to_numpy(), eve)
    assert set_aside(table) == {(name, fault): len(times)}


def test_wind_that_falls_to_a_tenth_is_a_fault_only_beside_a_load_that_does():
    table = table_until()[POWER]
    table.loc[on_day(table, BAD_DAY), "wind_forecast"] /= 10
    assert set_aside(table) == {}
    table.loc[on_day(table, BAD_DAY), "load_forecast"] /= 10
    assert set_aside(table) == {(name, "other unit"): 24 for name in POWER[1:3]}


def test_one_fault_does_not_hide_the_next():
    table = table_until(days=200)[["load_forecast"]]
    table.iloc[300::200] *= 1000
    assert set_aside(table) == {("load_forecast", "outlier"): len(table[300::200])}


@pytest.mark.parametrize(
    "prices",
    [
        lambda day: np.where(np.arange(24) == 18, 2900, day),
        lambda day: (day * 8).round(2),
        lambda day: (day / 10).round(2),
        lambda day: -day,
        lambda day: np.where(np.arange(24) < 18, 0, day),
    ],
    ids=["a spike", "a dear day", "a cheap day", "a negative day", "most of a day at zero"],
)
def test_extreme_prices_are_no_fault(prices):
    table = table_until()[["price"]]
    table.loc[on_day(table, BAD_DAY), "price"] = prices(table["price"][on_day(table, BAD_DAY)])
    assert set_aside(table) == {}


@pytest.mark.parametrize("floor", [60, None])
def test_days_on_the_floor_are_no_fault(floor):
    table = table_until()[["price"]].clip(60)
    table.loc[on_day(table, BAD_DAY) | on_day(table, BAD_DAY + timedelta(days=1))] = 60
    assert set_aside(table, cheap_market(price_floor=floor)) == {}


@pytest.mark.parametrize(
    ("file", "zone"), [("germany", "Europe/Berlin"), ("gansu", "Asia/Shanghai")]
)
def test_nothing_real_is_set_aside_in_the_crisis_of_2021_or_on_gansus_floor(file, zone):
    shared_file(f"markets/{file}.csv")
    found = set_aside(read_table(f"markets/{file}.csv"), Market(timezone=zone))
    assert {fault for _, fault in found} <= {"gap"}


def test_a_load_that_solar_takes_below_zero_is_no_fault():
    table = table_until()
    rising = np.linspace(0, 4, len(table))
    table = (table["load"] - rising * table["generation_solar"]).to_frame("load")
    assert table["load"].min() < -10_000
    assert set_aside(table) == {}


def test_hourly_load_repeated_over_its_quarters_is_hourly_but_a_stuck_meter_is_stuck():
    market, table = cheap_market(resolution="15min"), table_until(resolution="15min")[["load"]]
    repeated = table.groupby(table.index.floor("h")).transform("first")
    assert set_aside(repeated, market) == {}
    [summary] = summarise(History(market, repeated), market.issue_at(DAY))
    assert summary.step == pd.Timedelta(hours=1)
    table.iloc[-200:-194] = table.iloc[-200]
    assert set_aside(table, market) == {("load", "stuck"): 5}


def test_a_new_level_is_accepted_after_a_week_and_then_stands_alone():
    table, change = table_until()[["load_forecast"]], DAY - timedelta(days=10)
    table.loc[MARKET.moment(change) :] *= 10
    history = History(MARKET, table)

    def days_seen(after):
        day = change + timedelta(days=after)
        window = history.windows("load_forecast", day, day, after + 2)[0]
        return np.isfinite(window).all(1).tolist()

    assert days_seen(5) == [True] * 2 + [False] * 6
    assert days_seen(6) == [False] * 2 + [True] * 7
    assert days_seen(8) == [False] * 2 + [True] * 9


def test_a_new_level_is_accepted_at_once_on_the_operators_word():
    table, change = table_until()[["load_forecast"]], DAY - timedelta(days=2)
    table.loc[MARKET.moment(change) :] *= 10
    data = readings_of(table)
    data["load_forecast"].confirmed[on_day(table, change)] = True
    assert set_aside(data) == {}


def test_zeros_are_never_accepted_however_long_they_last():
    table = table_until(days=80)[["price"]]
    table.loc[MARKET.moment(DAY - timedelta(days=59)) :] = 0
    assert set_aside(table) == {("price", "false zero"): 60 * 24}


def test_a_role_overrules_the_name_and_an_unused_series_is_left_out():
    table = table_until().rename(columns={"load_forecast": "da_mw"})[["price", "da_mw"]]
    table.loc[on_day(table, BAD_DAY), "da_mw"] /= 4
    assert set_aside(table) == {}
    assert set_aside(table, cheap_market(roles={"da_mw": "demand"})) == {
        ("da_mw", "other unit"): 24
    }
    assert History(cheap_market(roles={"da_mw": "unused"}), table).series == ("price",)
    with pytest.raises(PricecastError, match="Choose from early_price"):
        cheap_market(roles={"da_mw": "load"})


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("system_load_forecast", Role.DEMAND),
        ("load_fr_forecast", Role.NEIGHBOUR_DEMAND),
        ("wind_fr_forecast", Role.NEIGHBOUR_SUPPLY),
        ("wind_speed_coast_forecast", Role.WIND_SPEED),
        ("generation_gas", Role.SUPPLY),
        ("gas", Role.FUEL),
        ("price_fr", Role.NEIGHBOUR_PRICE),
        ("humidity", Role.OTHER),
    ],
)
def test_a_name_gives_the_default_role(name, role):
    assert MARKET.role(name) is role
