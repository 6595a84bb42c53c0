"""The pretrained member, on its real weights."""

import pickle
from datetime import timedelta

import numpy as np
import pytest

from pricecast import PricecastError, backtest, forecast
from pricecast.arrays import Q05, Q95
from pricecast.data.history import History
from pricecast.errors import NotEnoughHistory
from pricecast.forecaster import Forecaster
from pricecast.models.chronos import Chronos
from tests.support.markets import DAY, cheap_market, on_day, table_until
from tests.support.pretrained import weights_folder

MARKET = cheap_market(roles={"auction": "early_price"})
TABLE = table_until(days=12)


def predict(table, target="price", **settings):
    weights_folder()
    known = History(MARKET, table).as_of(MARKET.issue_at(DAY))
    return Chronos(target, **settings).predict(known, DAY)


def error(predicted, target="price"):
    return np.abs(predicted.point - TABLE.loc[on_day(TABLE, DAY), target]).mean()


def with_chronos(folder):
    settings = {"chronos": {"model": str(folder), "context_days": 3}}
    return cheap_market(price_members=("naive", "chronos"), models=settings)


def test_two_days_of_history_are_enough_and_less_than_one_is_not():
    predicted = predict(TABLE[MARKET.moment(DAY - timedelta(days=2)) :], "load")
    assert predicted.quantiles.shape == (24, 99)
    assert (predicted.quantiles[:, Q05] < predicted.quantiles[:, Q95]).all()
    assert error(predicted, "load") < 0.1 * TABLE["load"].mean()
    with pytest.raises(NotEnoughHistory, match="worth of load"):
        predict(TABLE[MARKET.moment(DAY - timedelta(days=1)) :], "load")


def test_the_load_is_that_of_the_delivery_day_though_the_known_load_ends_in_the_morning():
    point, actual = predict(TABLE[["load"]], "load").point, TABLE.loc[on_day(TABLE, DAY), "load"]
    assert np.argmin([np.std(np.roll(point, shift) - actual) for shift in range(24)]) == 0


def test_more_wind_on_the_day_lowers_the_price():
    windy = TABLE.copy()
    windy.loc[on_day(TABLE, DAY), "wind_forecast"] += TABLE["wind_forecast"].std()
    assert predict(windy).point.mean() < predict(TABLE).point.mean() - 2


def test_an_early_price_helps_and_its_absence_changes_nothing():
    alone = predict(TABLE[["price"]])
    noise = np.random.default_rng(0).normal(0, 2, len(TABLE))
    table = TABLE[["price"]].assign(auction=TABLE["price"] + noise)
    assert error(predict(table)) < 0.7 * error(alone)
    table.loc[on_day(table, DAY), "auction"] = np.nan
    assert np.array_equal(predict(table).quantiles, alone.quantiles)


def test_it_sits_out_until_its_weights_are_there_and_never_saves_them(tmp_path):
    table, market = table_until(days=35)[["price"]], with_chronos(tmp_path / "weights")
    history, forecaster = History(market, table), Forecaster(market, ["price"])
    without = forecaster.step(history, DAY, reasons=False).price
    assert "has no config.json and no model.safetensors" in without.left_out["chronos"]
    assert not without.degraded

    (tmp_path / "weights").symlink_to(weights_folder())
    joined = forecaster.forecast(history, DAY, reasons=False).price
    assert np.array_equal(joined.members["chronos"], predict(table, context_days=3).point)
    assert len(pickle.dumps(forecaster)) < 5e6


def test_pickled_weights_are_not_read_and_a_damaged_file_is_named(tmp_path):
    (tmp_path / "config.json").symlink_to(weights_folder() / "config.json")
    (tmp_path / "pytorch_model.bin").write_bytes(pickle.dumps({}))
    with pytest.raises(NotEnoughHistory, match=r"has no model\.safetensors"):
        predict(TABLE, model=str(tmp_path))
    (tmp_path / "model.safetensors").write_bytes(b"cut short")
    with pytest.raises(PricecastError, match="holds no readable Chronos-2 model"):
        predict(TABLE, model=str(tmp_path))


def test_without_the_extra_a_backtest_stops_and_a_forecast_warns(monkeypatch):
    monkeypatch.setattr("pricecast.models.pretrained.extra_installed", lambda: False)
    market, table = cheap_market(price_members=("naive", "chronos")), TABLE[["price"]]
    with pytest.raises(PricecastError, match=r"pip install .*\[pretrained\]"):
        backtest(market, table, DAY, DAY)
    with pytest.warns(UserWarning, match=r"chronos cannot forecast.*\[pretrained\]"):
        assert list(forecast(market, table, DAY).price.members) == ["naive"]
