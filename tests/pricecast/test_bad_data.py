"""On bad data a forecast is degraded, says why, and is no surer than it should be."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast import PricecastError, backtest, forecast
from pricecast.arrays import Q05, Q95
from pricecast.data.history import History
from pricecast.data.notices import notices
from pricecast.ensemble.calibration import Calibrator
from tests.support.markets import DAY, cheap_market, on_day, table_until

MARKET = cheap_market(spike_above=200, load_members=("naive",))
EVE = DAY - timedelta(days=1)
POWER = ["load", "load_forecast", "wind_forecast", "solar_forecast", "generation_wind"]


def error(issued):
    return np.abs(issued.price.point - table_until()["price"][-24:]).mean()


def test_old_data_is_degraded_with_its_age_and_a_range_that_grows_with_it():
    table, widths = table_until(days=40)[["price", "load_forecast"]], []
    for age in (0, 5, 23, 50):
        price = (
            forecast(MARKET, table, DAY + timedelta(days=age + 1)).price
            if age
            else forecast(MARKET, table, DAY).price
        )
        widths.append((price.quantiles[:, Q95] - price.quantiles[:, Q05]).mean())
        assert any(f"the last are {age} days old" in why for why in price.degraded) == bool(age)
    assert widths == sorted(widths)
    with pytest.raises(PricecastError, match="price is 100 days old, and past 60 days"):
        forecast(MARKET, table, DAY + timedelta(days=101))


def test_data_that_all_stopped_together_is_named_once():
    reasons = forecast(MARKET, table_until(), DAY + timedelta(days=6)).price.degraded
    assert reasons == (
        f"the newest values of price have not arrived: the last are 5 days old, from {DAY}",
        "7 other series stopped at about that time",
    )


def test_a_forecast_that_stopped_long_ago_degrades_until_it_is_declared_unused():
    table = table_until(days=80)[["price", "wind_forecast", "generation_solar"]]
    table.loc[MARKET.moment(DAY - timedelta(days=50)) :, table.columns[1:]] = np.nan
    [why] = forecast(MARKET, table, DAY).price.degraded
    assert why.startswith("the newest values of wind_forecast have not arrived: the last are 50")
    unused = cheap_market(roles={"wind_forecast": "unused"})
    assert forecast(unused, table, DAY).price.degraded == ()


@pytest.mark.parametrize(
    ("names", "since", "factor", "words"),
    [
        (["price"], EVE, 0, f"price has false zeros on {EVE}"),
        (["price"], EVE, 0.001, "as if its unit were EUR/kWh"),
        (POWER, DAY, 0.1, "wind_forecast for 2025-06-18 is about 0.1 times"),
        (POWER, DAY - timedelta(days=3), 0.1, "as if its unit were 万kW"),
        (["load"], EVE, 1000, "as if its unit were kW"),
        (["load_forecast"], DAY, 1e300, "load_forecast for 2025-06-18"),
    ],
)
def test_faulty_days_are_set_aside_and_named(names, since, factor, words):
    table = table_until()
    table.loc[MARKET.moment(since) :, names] *= factor
    issued = forecast(MARKET, table, DAY)
    reasons = " ".join(issued.price.degraded)
    assert words in reasons
    assert "not arrived" not in reasons
    assert error(issued) < 35
    assert not [each for each in issued.warnings if each.level == "warning"]
    assert np.isfinite([issued.price.quantiles, issued.load.quantiles]).all()


def test_a_faulty_revision_leaves_the_earlier_version_standing():
    table = table_until().assign(issued_at=None)
    whole = forecast(MARKET, table, DAY)
    wrong = (table.loc[on_day(table, EVE), ["price"]] * 0).assign(issued_at=MARKET.issue_at(DAY))
    issued = forecast(MARKET, pd.concat([table, wrong]), DAY)
    assert np.array_equal(issued.price.point, whole.price.point)
    assert "price has false zeros" in issued.price.degraded[0]


def test_filled_values_do_not_count_as_arrived():
    table = table_until()
    table.loc[MARKET.moment(EVE) + timedelta(hours=5) :, "generation_wind"] = np.nan
    assert (
        History(MARKET, table).as_of(MARKET.issue_at(DAY)).days("generation_wind", EVE, EVE)[0, 8]
        > 0
    )
    assert forecast(MARKET, table, DAY).price.missing_inputs == ("generation_wind",)


def test_prices_beyond_an_old_cap_are_counted_and_come_back_when_it_is_raised():
    table = table_until(extreme_day=EVE)
    count = (table["price"] > 190).sum()
    with pytest.warns(UserWarning, match=f"{count} prices exceed price_cap"):
        capped = forecast(cheap_market(price_cap=190), table, DAY)
    assert "prices exceed price_cap (190)" in capped.price.degraded[0]
    assert "not arrived" not in " ".join(capped.price.degraded)
    assert History(cheap_market(price_cap=500), table).repairs().empty


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        (
            {"published": {"wind_forcast": "D-1 18:00"}},
            "series.wind_forcast.published",
            "mean wind_forecast",
        ),
        ({"roles": {"exaa": "early_price"}}, "series.exaa.role", "has no exaa"),
        ({"spike_above": 700, "price_cap": 650}, "warnings.spike_above", "no spike can ever"),
        ({"low_below": -600, "price_floor": -500}, "warnings.low_below", "no low price can ever"),
    ],
)
def test_a_setting_that_can_have_no_effect_is_named(settings, key, words):
    found = notices(History(cheap_market(**settings), table_until(days=10)))
    assert list(found) == [key]
    assert key in found[key]
    assert words in found[key]


@pytest.mark.parametrize("price", [50.0, 0.0])
def test_a_constant_price_raises_no_warning(price):
    issued = forecast(cheap_market(), table_until()[["price"]] * 0 + price, DAY)
    assert (issued.warnings, issued.price.degraded) == ((), ())


def test_nothing_that_is_not_finite_leaves_the_blend(monkeypatch):
    monkeypatch.setattr(Calibrator, "offsets", lambda *_: np.full((24, 99), np.nan))
    with pytest.raises(PricecastError, match="not finite"):
        forecast(MARKET, table_until()[["price"]], DAY)


def test_a_backtest_says_what_it_left_out():
    table = table_until()[["price"]]
    table.loc[on_day(table, DAY - timedelta(days=2))] = 0
    table.iloc[-3:] = np.nan
    frame = backtest(MARKET, table, DAY - timedelta(days=2), DAY, model="naive")
    assert frame.attrs["left_out"] == [
        "24 of 72 intervals are not scored: their price was set aside (false zero).",
        "3 of 72 intervals are not scored: the data has no price for them.",
    ]
    beyond = backtest(
        MARKET, table, DAY + timedelta(days=60), DAY + timedelta(days=63), model="naive"
    )
    assert beyond.attrs["left_out"][-1].startswith("2 days from")
