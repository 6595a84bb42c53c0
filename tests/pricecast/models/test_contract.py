"""No look-ahead, and a backtest that is the service, for every model in the registry."""

import pickle
from copy import copy
from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest

from pricecast.api import backtest
from pricecast.arrays import QUANTILE_COLUMNS
from pricecast.data.history import History
from pricecast.forecaster import Forecaster
from pricecast.market import Market
from pricecast.models import MODELS
from tests.support.markets import DAY, ZONE, table_until
from tests.support.pretrained import weights_folder

MARKET = Market(
    timezone=ZONE,
    country="DE",
    published={"wind_forecast": "D-1 18:00"},
    # Small, to save time.
    models={
        "chronos": {"context_days": 4},
        "eemd_informer": {"epochs": 1, "imfs": 1, "most_selected": 1, "short_history_trials": 1},
        "vmd_cnn_bilstm": {"epochs": 1, "modes": 2},
        "esn": {"units": 20, "washout_days": 3},
        "emd_qrf": {"trees": 2},
        "trees": {"rounds": 50},
        "network": {"fit_steps": 30},
    },
)
EVE = DAY - timedelta(days=1)
every_model = pytest.mark.parametrize(
    ("model", "target"),
    [(name, target) for name, spec in MODELS.items() for target in spec.targets]
    + [("blend", "price"), ("blend", "load")],
)


@pytest.fixture(autouse=True)
def short_warm_up(request, monkeypatch):
    """To save time. The blend keeps its own, which is long enough to grow its forest."""
    model = request.node.callspec.params["model"] if "model" in request.fixturenames else None
    if model in MODELS:
        monkeypatch.setattr("pricecast.ensemble.member.WARM_UP_DAYS", 9)
        monkeypatch.setattr("pricecast.ensemble.member.SLOW_WARM_UP_DAYS", 5)
    if model in MODELS and MODELS[model].pretrained:
        weights_folder()
        monkeypatch.setattr("pricecast.ensemble.member.PRETRAINED_WARM_UP_DAYS", 2)


def table():
    data = table_until(DAY + timedelta(days=3), days=38, faults=True)
    # A gap at the edge of what is known invites a repair from the future.
    data.loc[MARKET.issue_at(DAY) - pd.Timedelta(hours=3), "load"] = np.nan
    return data


def unpublished(data):
    """Spelt out apart from the library's own rules, so that a mistake there shows here."""
    local = data.index.tz_convert(ZONE)
    measured = data.index + pd.Timedelta(hours=3) > pd.Timestamp(f"{EVE} 11:00", tz=ZONE)
    later = dict.fromkeys(data.columns, measured)
    later |= dict.fromkeys(("price", "wind_forecast"), local.date >= DAY)
    later |= dict.fromkeys(("load_forecast", "solar_forecast"), local.date > DAY)
    return pd.DataFrame(later, index=data.index)


def served(data, model, target):
    """Two mornings of the service: its state is saved and loaded between the jobs."""
    targets = ("price", "load") if (model, target) == ("blend", "price") else (target,)
    saved, issued = pickle.dumps(Forecaster(MARKET, targets, model)), []
    checked = History(MARKET, data)

    def history():
        """With nothing that an earlier job has worked out."""
        fresh = copy(checked)
        fresh.memo = {}
        return fresh

    for day in (EVE, DAY):
        forecaster = pickle.loads(saved)
        forecaster.train(history(), day)
        for member in forecaster.slow_members(day) if day == DAY else ():
            forecaster.adopt(pickle.loads(pickle.dumps(member)).train(history(), day))
        trained = pickle.dumps(forecaster)
        forecaster = pickle.loads(trained)
        issued.append(getattr(forecaster.forecast(history(), day), target))
        saved = pickle.dumps(forecaster)
    return issued, trained


@cache
def baseline(model, target):
    return served(table(), model, target)


@every_model
def test_what_is_published_after_the_issue_time_changes_no_digit(model, target):
    data = table()
    noise = np.random.default_rng(0).uniform(0, 3, data.shape)
    noise[::5] = np.nan
    (_, changed), _ = served(data.mask(unpublished(data), data * noise), model, target)
    (_, original), _ = baseline(model, target)
    assert not original.left_out
    assert np.array_equal(changed.point, original.point)
    assert np.array_equal(changed.quantiles, original.quantiles)


@every_model
def test_a_change_to_what_was_known_moves_the_forecast(model, target):
    data = table()
    recent = data.index > MARKET.moment(DAY - timedelta(days=8))
    data.loc[recent & ~unpublished(data)[target], target] *= 1.1
    (_, original), saved = baseline(model, target)
    moved = getattr(pickle.loads(saved).forecast(History(MARKET, data), DAY), target)
    assert np.abs(moved.point - original.point).max() > 0.1


@every_model
def test_the_backtest_gives_the_numbers_of_the_service(model, target):
    issued, _ = baseline(model, target)
    replayed = backtest(MARKET, table(), EVE, DAY, target, model)
    expected = pd.concat(forecast.to_frame() for forecast in issued)
    pd.testing.assert_frame_equal(replayed[expected.columns], expected, check_exact=True)
    assert (np.diff(replayed[QUANTILE_COLUMNS], axis=1) >= 0).all()


def test_a_table_that_ends_at_the_issue_time_gives_the_same_forecast():
    data = table()
    (_, live), _ = served(data.mask(unpublished(data)), "blend", "price")
    (_, replayed), _ = baseline("blend", "price")
    assert np.array_equal(live.quantiles, replayed.quantiles)
