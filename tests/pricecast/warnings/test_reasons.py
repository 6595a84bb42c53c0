"""The reasons' words and figures, against a price rule whose every effect is known."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.data.history import History
from pricecast.ensemble.training import direct
from pricecast.results import Forecast, PriceWarning
from pricecast.warnings.reasons import explain
from tests.support.markets import DAY, ZONE, cheap_market, on_day

MARKET = cheap_market(currency="CNY")
TWIN = DAY - timedelta(days=40)


def explained(kind, series, slopes, what_if=None, unpublished=False):
    """`series` gives each one's usual level and today's, which one past day shared.

    The price is 100, plus each slope times its series' departure. A slope may differ by hour.
    """
    times = pd.date_range(DAY - timedelta(days=60), periods=61 * 24, freq="h", tz=ZONE)
    table = pd.DataFrame(index=times.tz_convert("UTC"))
    for name, (usual, unusual) in series.items():
        table[name] = np.where(on_day(table, DAY) | on_day(table, TWIN), unusual, float(usual))

    def price_of(values):
        return 100 + sum(slope * (values(name) - series[name][0]) for name, slope in slopes.items())

    def rule(history):
        def today(name):
            values = history.days(name, DAY, DAY)[0]
            return np.where(np.isnan(values), series[name][1], values)

        return price_of(today)

    table["price"] = price_of(lambda name: table[name].to_numpy().reshape(-1, 24)).ravel()
    if unpublished:
        for name, (_, unusual) in series.items():
            table.loc[on_day(table, DAY - timedelta(days=1)), name] = unusual
        table.loc[on_day(table, DAY), list(series)] = np.nan
    known = History(MARKET, table).as_of(MARKET.issue_at(DAY))
    times, point = MARKET.intervals(DAY), rule(known)
    price = Forecast("price", "rule", times, point, np.tile(point[:, None], 99))
    warning = PriceWarning(kind, "warning", times[12], times[14], 100, 0.9, point[12], times[12])
    return explain((warning,), known, DAY, price, None, what_if or rule, direct)[0]


CALM = {"wind_forecast": (20_000, 5_000)}, {"wind_forecast": -0.01}


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (
            ("spike", *CALM),
            "Wind is forecast at 5,000 MW in these hours, against a recent 20,000. That raises "
            "the price by about 150 CNY/MWh. The forecast is 250 CNY/MWh in an hour that "
            "averaged 100 over the last 28 days.",
        ),
        (
            ("low", {"hydro_forecast": (2_000, 12_030)}, {"hydro_forecast": -0.01}),
            "Hydro is forecast at 12,030 MW in these hours, against a recent 2,000. That lowers "
            "the price by about 100 CNY/MWh. The forecast is 0 CNY/MWh in an hour that "
            "averaged 100 over the last 28 days.",
        ),
    ],
)
def test_a_reason_gives_the_driver_its_departure_and_its_effect(case, reason):
    assert explained(*case).reason == reason


def test_an_input_that_has_not_arrived_is_called_an_estimate():
    reason = explained("spike", *CALM, unpublished=True).reason
    assert reason.startswith("Wind is estimated at")
    assert "is forecast at" not in reason


@pytest.mark.parametrize(
    ("totals", "whole"),
    [
        ({}, "Renewable output is forecast at 7,000 MW"),
        ({"bidding_space_forecast": (8_000, 23_000)}, "Bidding space is forecast at 23,000 MW"),
    ],
)
def test_wind_counts_once_beside_a_total_that_holds_it(totals, whole):
    series = CALM[0] | {"renewables_forecast": (22_000, 7_000)} | totals
    slopes = {"wind_forecast": -0.006, "renewables_forecast": -0.004}
    reason = explained("spike", series, slopes).reason
    assert reason.startswith(whole)
    assert re.findall(r"by about (\d+)", reason) == ["150"]
    assert "accounts for most of that" in reason


@pytest.mark.parametrize(("bidding_space", "cause"), [(11_000, "Bidding space"), (8_000, "Hydro")])
def test_hydro_is_part_of_the_bidding_space_only_where_the_data_say_so(bidding_space, cause):
    series = {"hydro_forecast": (4_000, 1_000), "bidding_space_forecast": (8_000, bidding_space)}
    reason = explained("spike", series, {"hydro_forecast": -0.01}).reason
    assert reason.startswith(cause)
    assert re.findall(r"by about (\d+)", reason) == ["30"]


def test_a_trifle_is_not_offered_as_the_reason():
    def trifling(history):
        return 100 + (20_000 - history.days("wind_forecast", DAY, DAY)[0]) / 5_000

    assert explained("spike", *CALM, trifling).reason.startswith("The forecast is 250 CNY/MWh")


def test_no_effect_is_quoted_against_its_physical_direction():
    reason = explained("low", {"hydro_forecast": (4_000, 1_000)}, {"hydro_forecast": 0.01}).reason
    assert reason.startswith("The forecast is 70 CNY/MWh")


@pytest.mark.parametrize(("other_hours", "quoted"), [(0.01, True), (-0.01, False)])
def test_a_driver_of_unknown_direction_has_one_for_the_whole_day(other_hours, quoted):
    slope = np.where(np.isin(np.arange(24), (12, 13)), 0.01, other_hours)
    warning = explained(
        "spike", {"interchange_forecast": (1_000, 4_000)}, {"interchange_forecast": slope}
    )
    assert ("Interchange" in warning.reason) is quoted


def test_the_most_similar_day_comes_first_with_its_price():
    like = explained("spike", *CALM).similar_days[0]
    assert (like.day, like.price) == (TWIN, 250)


def test_a_warning_keeps_a_reason_when_the_models_cannot_explain_it():
    def broken(history):
        raise RuntimeError

    assert explained("spike", *CALM, broken).reason.startswith("The forecast is 250 CNY/MWh")
