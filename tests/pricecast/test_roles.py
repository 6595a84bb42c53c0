"""A series is used as its role says, whatever it is called."""

from datetime import timedelta

import numpy as np
import pytest

from pricecast import backtest, forecast, forecaster, score
from pricecast.data.history import History
from pricecast.features.drivers import choose_inputs
from tests.support.markets import DAY, cheap_market, on_day, table_until

EARLY = cheap_market(roles={"vendor": "early_price"})
WEEK_AGO = DAY - timedelta(days=6)


def with_vendor(bias=0.0, noise=3.0):
    table = table_until(days=60)[["price", "load_forecast"]]
    hours = table.index.hour.to_numpy()
    errors = bias * np.sin(hours / 4) + np.random.default_rng(0).normal(0, noise, len(table))
    return table.assign(vendor=(table["price"] + errors).round(2))


def error(market, table, first=WEEK_AGO, **options):
    return score(backtest(market, table, first, DAY, **options))["mae"]


def inputs_of(table, market=None):
    market = market or cheap_market()
    return choose_inputs(History(market, table).as_of(market.train_at(DAY)), "price", DAY)


def test_the_spread_from_an_early_price_is_learned():
    table = with_vendor(bias=12)
    copied = (table["vendor"] - table["price"])[-7 * 24 :].abs().mean()
    assert error(EARLY, table) < 0.5 * copied


def test_without_its_early_price_a_morning_is_what_it_would_be_and_says_so():
    table = with_vendor()
    table.loc[on_day(table, DAY), "vendor"] = np.nan
    lacking, never = (
        forecast(EARLY, table, DAY).price,
        forecast(cheap_market(), table.drop(columns="vendor"), DAY).price,
    )
    assert np.array_equal(lacking.quantiles, never.quantiles)
    assert lacking.degraded == (
        "the newest values of vendor have not arrived",
        "the forecast was made without the early price",
    )


def test_an_early_price_that_does_harm_is_passed_over():
    table = with_vendor(noise=150)
    harmed, never = (
        forecast(EARLY, table, DAY).price,
        forecast(cheap_market(), table.drop(columns="vendor"), DAY).price,
    )
    assert np.array_equal(harmed.point, never.point)


def test_an_early_price_helps_within_days_of_its_beginning():
    table = with_vendor()
    table.loc[: EARLY.moment(WEEK_AGO - timedelta(days=3)), "vendor"] = np.nan
    assert error(EARLY, table) < 0.5 * error(cheap_market(), table.drop(columns="vendor"))


def test_renamed_series_with_their_roles_give_the_same_forecast():
    table = table_until()[["price", "load_forecast", "wind_forecast", "solar_forecast"]]
    names = {"load_forecast": "a", "wind_forecast": "b", "solar_forecast": "c"}
    roles, rules = {"a": "demand", "b": "wind", "c": "solar"}, dict.fromkeys("abc", "D-1 09:00")
    renamed = forecast(cheap_market(roles=roles, published=rules), table.rename(columns=names), DAY)
    assert np.array_equal(renamed.price.point, forecast(cheap_market(), table, DAY).price.point)


def test_neighbours_are_taken_together_and_a_total_is_not_counted_beside_its_parts():
    table = table_until()[["price", "load_forecast", "wind_forecast", "solar_forecast"]]
    table = table.assign(
        renewables_forecast=table["wind_forecast"] + table["solar_forecast"],
        load_fr_forecast=table["load_forecast"] * 0.9,
        load_nl_forecast=table["load_forecast"] * 0.2,
        price_fr=table["price"] + 1,
    )
    inputs = inputs_of(table)
    drivers = {driver.name: driver.sources for driver in inputs.drivers}
    assert drivers["neighbour_load"] == ("load_fr_forecast", "load_nl_forecast")
    assert (inputs.neighbour_prices, inputs.supply) == (("price_fr",), ("solar", "wind"))


@pytest.mark.parametrize(
    ("there", "used"),
    [
        (slice(-10, None), False),
        (slice(-20, None), True),
        (slice(None, -2), True),
        (slice(None, -6), False),
    ],
)
def test_a_series_that_has_just_begun_or_has_ended_is_left_out(there, used):
    table = table_until()[["price", "wind_forecast"]]
    days = table.index.tz_convert(EARLY.timezone).normalize()
    table.loc[~days.isin(days.unique()[there]), "wind_forecast"] = np.nan
    assert ("wind_forecast" in inputs_of(table).series) == used


def test_our_own_load_forecast_stands_in_where_no_operators_is_known(monkeypatch):
    # A holiday a week ago misleads the plain estimate, which copies last week.
    table, holiday = table_until(days=70), DAY - timedelta(days=7)
    table = table[["load"]].copy()
    table.loc[on_day(table, holiday)] *= 0.75
    table["price"] = (table["load"] / 500).round(2)
    truth = table["price"][-24:]
    market = cheap_market(load_members=("linear",))

    def miss():
        return (forecast(market, table, DAY).price.point - truth).abs().mean()

    ours = miss()
    monkeypatch.setattr(forecaster, "with_own_load", lambda known, day, load: known)
    assert ours < 0.8 * miss()


def test_three_weeks_of_history_are_far_better_used_with_the_recent_member():
    table = table_until(days=21)
    weather = {
        "wind_speed_forecast": 9
        * (table["wind_forecast"] / (35_000 - table["wind_forecast"])) ** (1 / 3)
    }
    table = table[["price", "load_forecast"]].assign(
        **weather, radiation_forecast=table_until(days=21)["solar_forecast"] / 40
    )
    with_it = cheap_market(price_members=("naive", "linear", "recent"))
    assert error(with_it, table) < 0.9 * error(cheap_market(), table)
