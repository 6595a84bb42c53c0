"""A model's settings are its constructor's parameters."""

import pickle

import numpy as np
import pytest

from pricecast.data.history import History
from pricecast.errors import NotEnoughHistory
from pricecast.models import build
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
