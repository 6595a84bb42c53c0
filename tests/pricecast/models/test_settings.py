"""A model's settings are its constructor's parameters."""

import pickle
from inspect import signature

import numpy as np
import pytest

from pricecast import Market, PricecastError, backtest
from pricecast.data.history import History
from pricecast.errors import NotEnoughHistory
from pricecast.models import MODELS, build, build_for
from pricecast.models.linear import Variant
from tests.pricecast.conftest import DAY, MARKET


@pytest.fixture(scope="module")
def known(table):
    return History(MARKET, table).as_of(MARKET.issue_at(DAY))


@pytest.mark.parametrize(
    ("name", "settings", "change"),
    [
        ("linear", {}, {"variants": (Variant(30, 500, 0.3, 1.3),)}),
        ("trees", {"rounds": 5}, {"learning_rate": 0.5}),
        ("kernel", {}, {"noise": 2.0}),
        ("network", {"fit_steps": 5}, {"networks": 2, "hour_units": 8, "knots": (0.1, 0.5, 0.9)}),
    ],
)
def test_settings_survive_pickling_and_change_the_forecast(known, name, settings, change):
    def forecast(**chosen):
        model = pickle.loads(pickle.dumps(build(name, "price", **chosen)))
        model.fit(known, DAY)
        return model.predict(known, DAY).point

    assert np.abs(forecast(**settings) - forecast(**settings, **change)).max() > 0.1


def test_a_model_asks_for_the_history_that_it_is_set_to_need(known):
    with pytest.raises(NotEnoughHistory, match="needs 90 days"):
        build("linear", "price", min_days=90).fit(known, DAY)


def test_an_unknown_setting_is_named():
    with pytest.raises(TypeError, match="depth"):
        build("linear", "price", depth=3)


def test_a_market_hands_its_settings_to_the_model(table):
    def forecast(**settings):
        market = Market(timezone=MARKET.timezone, models={"linear": settings})
        return backtest(market, table, DAY, DAY, model="linear")

    assert len(forecast(min_days=20)) == 24
    with pytest.raises(NotEnoughHistory, match="needs 90 days"):
        forecast(min_days=90)


@pytest.mark.parametrize("name", MODELS)
def test_every_default_can_be_given_as_a_setting(name):
    default = build(name, MODELS[name].targets[0])
    settings = {key: getattr(default, key) for key in signature(type(default)).parameters}
    target = settings.pop("target")
    model = build_for(Market(timezone="UTC", models={name: settings}), name, target)
    assert {key: getattr(model, key) for key in settings} == settings


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ({"cronos": {}}, "models.cronos: there is no such model. Choose from naive"),
        ({"chronos": {"days": 7}}, "no setting 'days'. Choose from model, context_days"),
        ({"chronos": {"target": "load"}}, "no setting 'target'"),
        ({"chronos": {"context_days": "7"}}, "context_days cannot be '7'.*integer"),
        ({"chronos": {"context_days": True}}, "context_days cannot be True"),
        ({"chronos": {"context_days": 0}}, "from 2 to 341"),
        ({"chronos": {"model": ""}}, "model is empty"),
        ({"chronos": "amazon/chronos-2"}, "must be a table"),
        ({"trees": {"learning_rate": float("nan")}}, "finite"),
    ],
)
def test_a_market_refuses_bad_settings_by_name(models, message):
    with pytest.raises(PricecastError, match=message):
        Market(timezone="UTC", models=models)
