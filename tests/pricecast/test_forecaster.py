from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.api import backtest
from pricecast.arrays import Q05, Q95
from pricecast.data.history import History
from pricecast.ensemble.blend import Blend
from pricecast.ensemble.training import direct
from pricecast.errors import PricecastError
from pricecast.evaluation.scores import score
from pricecast.forecaster import Forecaster
from pricecast.models.linear import Linear
from pricecast.models.protocol import Prediction
from tests.support.markets import DAY, cheap_market, on_day, table_until


def issue(table, day=DAY, **settings):
    market = cheap_market(**settings)
    return Forecaster(market).step(History(market, table), day)


def width(forecast):
    return (forecast.quantiles[:, Q95] - forecast.quantiles[:, Q05]).mean()


@pytest.mark.parametrize(
    ("day", "resolution", "intervals"),
    [
        (date(2025, 3, 30), "1h", 23),
        (date(2025, 10, 26), "1h", 25),
        (date(2025, 10, 26), "30min", 50),
        (date(2025, 3, 30), "15min", 92),
        (date(2025, 10, 26), "15min", 100),
    ],
)
def test_every_interval_gets_ordered_quantiles_and_a_density(day, resolution, intervals):
    issued = issue(table_until(day, 20, resolution=resolution), day, resolution=resolution)
    for forecast in (issued.price, issued.load):
        assert forecast.quantiles.shape == (intervals, 99)
        assert (np.diff(forecast.quantiles) >= 0).all()
        assert sum(forecast.weights.values()) == pytest.approx(1)
    area = np.trapezoid(issued.load_density.density, issued.load_density.load)
    np.testing.assert_allclose(area, np.ones(intervals), atol=0.02)


def test_two_weeks_of_history_give_a_degraded_forecast():
    members = ("naive", "linear", "trees", "network")
    issued = issue(table_until(days=14), price_members=members)
    assert issued.price.degraded == ("only 14 days of price history",)
    assert "needs 14 days" in issued.price.left_out["trees"]
    assert issued.load.degraded


def test_a_market_gets_forecasts_of_the_targets_it_has():
    prices, loads = issue(table_until()[["price"]]), issue(table_until()[["load"]])
    assert (prices.load, prices.failures, len(prices.risk.p_spike)) == (None, {}, 24)
    assert (loads.price, loads.failures, len(loads.load.point)) == (None, {}, 24)


def test_without_data_the_failure_says_why():
    assert "No price is known" in issue(table_until().iloc[:0]).failures["price"]


def test_a_missing_input_widens_the_forecast_and_marks_it():
    table = table_until()
    whole = issue(table)
    table.loc[on_day(table, DAY), "wind_forecast"] = np.nan
    lacking = issue(table)
    assert not whole.price.degraded
    assert lacking.price.degraded == ("the newest values of wind_forecast have not arrived",)
    assert width(lacking.price) > 1.2 * width(whole.price)


def crash(*_):
    raise RuntimeError("out of luck")


@pytest.mark.parametrize(
    ("method", "fault", "reason"),
    [
        ("refresh", crash, "out of luck"),
        ("predict", crash, "out of luck"),
        ("predict", lambda *_: Prediction(np.full(24, np.nan)), "not finite"),
    ],
)
def test_a_member_that_fails_is_left_out_for_the_day(monkeypatch, method, fault, reason):
    market = cheap_market()
    history, forecaster = History(market, table_until()), Forecaster(market, ["price"])
    forecaster.step(history, DAY - timedelta(days=2))
    with monkeypatch.context() as patch:
        patch.setattr(Linear, method, fault)
        price = forecaster.step(history, DAY - timedelta(days=1)).price
    assert price.weights == {"naive": 1}
    assert reason in price.left_out["linear"]
    assert reason in price.degraded[0]
    recovered = forecaster.step(history, DAY).price
    assert recovered.weights["linear"] > 0.8
    assert not recovered.degraded


def test_a_slow_member_joins_after_the_first_forecast():
    market = cheap_market(load_members=("naive", "emd_qrf"))
    history, forecaster = History(market, table_until(days=35)), Forecaster(market, ["load"])
    first = forecaster.step(history, DAY - timedelta(days=1)).load
    assert (list(first.members), first.degraded) == (["naive"], ())
    assert forecaster.step(history, DAY).load.weights["emd_qrf"] > 0


def test_a_new_input_is_taken_up_without_waiting_for_the_weekly_retraining():
    market, table = cheap_market(), table_until()
    forecaster = Forecaster(market, ["price"])
    forecaster.step(History(market, table.drop(columns="wind_forecast")), DAY - timedelta(days=1))
    price = forecaster.step(History(market, table), DAY).price
    assert "wind_forecast" in price.details["linear"]["inputs"]


def test_a_market_that_sits_on_its_floor_has_probability_there():
    table = table_until(days=90)
    table["price"] = table["price"].clip(40, 150)
    market = cheap_market(price_floor=40, price_cap=150, low_below=40.01)
    frame = backtest(market, table.drop(columns="load"), DAY - timedelta(days=14), DAY)
    assert frame["q01"].min() == 40
    assert frame["q99"].max() <= 150
    assert frame["p_low"].mean() == pytest.approx((frame["actual"] == 40).mean(), abs=0.06)


def test_a_wider_load_distribution_widens_the_price_distribution():
    market, table = cheap_market(), table_until()
    known = History(market, table).as_of(market.issue_at(DAY))
    load, blend = issue(table).load, Blend("price", "blend", ("linear",))
    blend.take_trained(blend.members["linear"], blend.members["linear"].train(known, DAY))
    blend.calibrate(known, DAY)
    middle = load.point[:, None]
    unsure = replace(load, quantiles=middle + 5 * (load.quantiles - middle))
    sure_price, unsure_price = (blend.forecast(known, DAY, direct, each) for each in (load, unsure))
    assert width(unsure_price) > 1.2 * width(sure_price)


def test_the_blend_beats_naive_and_its_intervals_cover():
    table, first = table_until(days=150), DAY - timedelta(days=59)
    frame = backtest(cheap_market(spike_above=1000), table.drop(columns="load"), first, DAY)
    naive = backtest(cheap_market(), table, first, DAY, model="naive")
    assert score(frame)["mae"] < 0.3 * score(naive)["mae"]
    assert 0.85 < score(frame)["coverage"] < 0.95
    # A threshold that was never crossed raises no alarm.
    assert frame["p_spike"].max() < 0.001


def test_the_quarters_shape_is_learned_from_a_few_days_after_an_hourly_history():
    table = table_until(resolution="15min").drop(columns="load")
    hourly = table["price"].groupby(table.index.floor("h")).transform("mean")
    before = table.index < cheap_market().moment(DAY - timedelta(days=10))
    table["price"] = table["price"].mask(before, hourly)
    frame = backtest(cheap_market(resolution="15min"), table, DAY - timedelta(days=3), DAY)
    flat = frame["forecast"].groupby(frame.index.floor("h")).transform("mean")
    assert score(frame)["mae"] < 0.95 * (flat - frame["actual"]).abs().mean()


def test_informative_weather_improves_the_price_forecast():
    table = table_until(days=80)
    random = np.random.default_rng(0)
    share = (table["wind_forecast"] / 35_000).to_numpy()
    weather = {}
    for site in ("north", "coast", "south"):
        noise = random.normal(1, 0.1, (2, len(table)))
        weather[f"wind_speed_{site}_forecast"] = 9 * (share / (1 - share)) ** (1 / 3) * noise[0]
        weather[f"radiation_{site}_forecast"] = table["solar_forecast"] / 40 * noise[1]
    blind = table[["price", "load_forecast", "generation_wind", "generation_solar"]]

    def error(data):
        return score(backtest(cheap_market(), data, DAY - timedelta(days=13), DAY))["mae"]

    assert error(blind.join(pd.DataFrame(weather))) < 0.6 * error(blind)


def test_a_warning_names_its_drivers_the_load_range_and_like_days():
    (warning,) = (
        each
        for each in issue(table_until(extreme_day=DAY), spike_above=200).warnings
        if each.kind == "spike"
    )
    assert warning.level == "warning"
    assert warning.reason.startswith("Wind is forecast at")
    assert "against a recent" in warning.reason
    assert "The published load forecast is" in warning.reason
    assert warning.load_range.price_at_low < warning.peak < warning.load_range.price_at_high
    assert len(warning.similar_days) == 3
    assert all(like.day < DAY and like.price > 120 for like in warning.similar_days)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"first": DAY + timedelta(days=1)}, "is before the first"),
        ({"first": DAY - timedelta(days=400)}, "The data starts on"),
        ({"model": "oracle"}, "no price model named 'oracle'"),
        ({"target": "wind"}, "Unknown target 'wind'"),
        ({"target": "load"}, "no load series"),
    ],
)
def test_a_backtest_that_cannot_run_says_why(arguments, message):
    with pytest.raises(PricecastError, match=message):
        backtest(
            cheap_market(), table_until()[["price"]], **{"first": DAY, "last": DAY, **arguments}
        )
