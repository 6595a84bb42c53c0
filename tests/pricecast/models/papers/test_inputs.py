from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from pricecast.data.history import History
from pricecast.models.papers.esn_inputs import at_price_extremes, period_types
from pricecast.models.papers.inputs import candidates, load_and_supply
from pricecast.models.papers.selection import select
from pricecast.models.papers.windows import windows_before
from tests.pricecast.conftest import DAY, MARKET

LATE = replace(MARKET, published=dict.fromkeys(("wind_forecast", "solar_forecast"), "D-1 18:00"))


def known_of(table, market=MARKET):
    return History(market, table).as_of(market.issue_at(DAY))


def series_of(inputs):
    return {name: set(each.series) for name, each in inputs.items()}


def kept(known):
    found = candidates(known, "price", DAY)
    return [each.name for each in select(known, "price", DAY, found) if each.kept]


def test_generation_is_merged_by_kind_and_counted_once(table):
    plants = dict.fromkeys(["generation_gas", "thermal", "generation_waste"], table["load"] / 9)
    table = table.assign(**plants, generation_wind_offshore=table["generation_wind"] / 2)
    assert series_of(candidates(known_of(table, LATE), "price", DAY)) == {
        "load": {"load"},
        "load_forecast": {"load_forecast"},
        "thermal": {"generation_gas", "thermal"},
        "clean": {"generation_wind", "generation_solar"},
        "generation_waste": {"generation_waste"},
        "temperature": {"temperature"},
    }


def test_a_market_of_forecasts_alone_has_the_papers_inputs_whatever_their_names(table):
    names = {"load_forecast": "demand", "wind_forecast": "farms"}
    table = table[["price", "solar_forecast", *names]].rename(columns=names)
    roles = {"demand": "demand", "farms": "wind"}
    known = known_of(
        table, replace(MARKET, roles=roles, published=dict.fromkeys(roles, "D-1 09:00"))
    )
    assert series_of(load_and_supply(known, "price", DAY)) == {
        "load": {"demand"},
        "supply": {"farms", "solar_forecast"},
    }
    assert kept(known)[0] == "thermal_forecast"
    left = table.eval("demand - farms - solar_forecast")[MARKET.intervals(DAY)]
    thermal = candidates(known, "price", DAY)["thermal_forecast"]
    assert thermal.windows(known, [DAY])[0, -1] == pytest.approx(left.to_numpy())


def test_an_input_is_kept_only_if_it_is_strong_on_most_days(table):
    price = table["price"]
    noise = np.random.default_rng(0).random(len(table))
    loose = np.where(table.index.day % 3 == 0, price, noise)
    assert kept(known_of(table[["price"]].assign(tied=-(price**3), loose=loose))) == ["tied"]


def test_a_strong_forecast_stands_in_for_what_it_forecasts(table):
    tied = table["price"] ** 3
    assert kept(known_of(table[["price"]].assign(tied=tied, tied_forecast=tied))) == [
        "tied_forecast"
    ]


@pytest.mark.parametrize(
    ("series", "load_day", "price_day"), [("load_forecast", 0, 1), ("load", 2, 2)]
)
def test_load_at_the_price_extremes_is_a_published_value(table, series, load_day, price_day):
    day = DAY - timedelta(days=7)  # clear of the clock change
    known = known_of(table[["price", series]])
    load = table[series][MARKET.intervals(day - timedelta(days=load_day))].to_numpy()
    price = table["price"][MARKET.intervals(day - timedelta(days=price_day))].to_numpy()
    power = load_and_supply(known, "price", day)["load"]
    found = at_price_extremes(known, power, [day], windows_before(known, ["price"], [day]))
    assert found[0] == pytest.approx([load[price.argmax()], load[price.argmin()], load.mean()])


def test_hours_are_peak_flat_or_valley_by_last_weeks_prices():
    prices = np.tile(np.roll(np.arange(24.0), 4), (1, 14, 1))
    prices[:, :7] *= -5
    assert period_types(prices)[0].tolist() == [1] * 4 + [-1] * 8 + [0] * 8 + [1] * 4
