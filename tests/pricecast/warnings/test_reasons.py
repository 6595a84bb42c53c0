"""The reasons' words and figures, against a price rule whose every effect is known."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.data.history import History
from pricecast.ensemble.blend import direct
from pricecast.results import Forecast, PriceWarning
from pricecast.warnings.reasons import explain
from tests.support.markets import DAY, ZONE, cheap_market, on_day

MARKET = cheap_market(currency="CNY")
TWIN = DAY - timedelta(days=40)


def explained(kind, series, usual, unusual, what_if=None):
    """The price is 100, less 1 for every 100 MW over the usual level. One past day was alike."""
    times = pd.date_range(DAY - timedelta(days=60), periods=61 * 24, freq="h", tz=ZONE)
    table = pd.DataFrame({series: float(usual)}, index=times.tz_convert("UTC"))
    table.loc[on_day(table, DAY) | on_day(table, TWIN), series] = unusual
    table["price"] = 100 - (table[series] - usual) / 100

    def rule(history):
        return 100 - (history.days(series, DAY, DAY)[0] - usual) / 100

    known = History(MARKET, table).as_of(MARKET.issue_at(DAY))
    times, point = MARKET.intervals(DAY), rule(known)
    price = Forecast("price", "rule", times, point, np.tile(point[:, None], 99))
    warning = PriceWarning(kind, "warning", times[12], times[14], 100, 0.9, point[12], times[12])
    return explain((warning,), known, DAY, price, None, what_if or rule, direct)[0]


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (
            ("spike", "wind_forecast", 20_000, 5_000),
            "Wind is forecast at 5,000 MW in these hours, 75% below its recent 20,000, raising the "
            "price by about 150 CNY/MWh. The forecast reaches 250 CNY/MWh in an hour that "
            "averaged 100 over the last 28 days.",
        ),
        (
            ("low", "hydro_forecast", 20, 10_050),
            "Hydro is forecast at 10,050 MW in these hours, above its recent 20, lowering the "
            "price by about 100 CNY/MWh. The forecast falls to 0 CNY/MWh in an hour that "
            "averaged 100 over the last 28 days.",
        ),
    ],
)
def test_a_reason_gives_the_driver_its_departure_and_its_effect(case, reason):
    assert explained(*case).reason == reason


def test_the_most_similar_day_comes_first_with_its_price():
    like = explained("spike", "wind_forecast", 20_000, 5_000).similar_days[0]
    assert (like.day, like.price) == (TWIN, 250)


def test_a_warning_keeps_a_reason_when_the_models_cannot_explain_it():
    def broken(history):
        raise RuntimeError

    warning = explained("spike", "wind_forecast", 20_000, 5_000, broken)
    assert warning.reason.startswith("The forecast reaches 250 CNY/MWh")
