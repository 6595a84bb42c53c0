from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import pricecast
from pricecast.arrays import Q05, Q95
from pricecast.data.history import History
from pricecast.ensemble.density import kernel_density
from pricecast.errors import PricecastError
from pricecast.forecaster import Forecaster
from pricecast.models import build, build_for
from pricecast.models.papers.features import LinearFeatures
from pricecast.simulation import simulate
from tests.pricecast.conftest import DAY, MARKET

SMALL = {
    "eemd_informer": {"imfs": 1, "epochs": 1, "short_history_trials": 1},
    "vmd_cnn_bilstm": {"epochs": 1},
    "esn": {"units": 20},
    "emd_qrf": {"trees": 2},
}


@pytest.mark.parametrize("name", SMALL)
def test_a_paper_design_has_no_linear_features_and_sees_no_future(name, table, monkeypatch):
    monkeypatch.delattr(LinearFeatures, "of")
    table = table[MARKET.moment(DAY - timedelta(days=24)) :].drop(columns="temperature")
    market = replace(MARKET, models={name: {"design": "paper", **SMALL[name]}})
    model = build_for(market, name, "load" if name == "emd_qrf" else "price")
    history, later = History(market, table), DAY + timedelta(days=1)
    model.fit(history.as_of(market.train_at(DAY)), DAY)
    model.refresh(history.as_of(market.train_at(later)), later)

    # With no `as_of`, as for a training sample: the windows alone must keep the future out.
    changed = table.copy()
    changed.loc[market.issue_at(later) :, ["load", "generation_wind", "generation_solar"]] *= 1.2
    changed.loc[market.moment(later) :, "price"] += 50
    changed.loc[market.moment(later + timedelta(days=1)) :] *= 1.2
    made = model.predict(history.as_of(market.issue_at(later)), later)
    assert np.isfinite(made.point).all()
    assert np.array_equal(model.predict(History(market, changed), later).point, made.point)


def test_a_given_setting_overrules_the_paper_designs_own():
    assert build("vmd_cnn_bilstm", "price").days_read == 2
    assert build("vmd_cnn_bilstm", "price", design="paper").days_read == 8
    chosen = build("vmd_cnn_bilstm", "price", design="paper", days_read=3, modes=5)
    assert (chosen.days_read, len(chosen.components.names)) == (3, 5)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("esn", "design", "Paper"),
        ("esn", "units", 0),
        ("esn", "connectivity", 5),
        ("vmd_cnn_bilstm", "modes", 0),
        ("vmd_cnn_bilstm", "modes", []),
        ("vmd_cnn_bilstm", "days_read", 15),
        ("eemd_informer", "noise", -0.1),
        ("eemd_informer", "width", 7),
        ("emd_qrf", "bandwidth", 0),
        ("emd_qrf", "bandwidth", 1.9),
    ],
)
def test_a_setting_that_cannot_work_is_refused_by_name(name, key, value):
    with pytest.raises(PricecastError, match=f"models.{name}.{key} cannot be"):
        pricecast.Market(timezone="UTC", models={name: {key: value}})


def test_the_forests_alone_issue_their_own_quantiles_and_density_by_the_quarter_hour(monkeypatch):
    monkeypatch.setattr("pricecast.ensemble.member.SLOW_WARM_UP_DAYS", 0)  # so both fit on one day
    settings = {"design": "paper", "trees": 4, "bandwidth": 0.5}
    market = replace(MARKET, resolution="15min", models={"emd_qrf": settings})
    table = simulate(market.timezone, DAY - timedelta(days=24), DAY, "15min")[["load"]]
    history, model = History(market, table), build("emd_qrf", "load", **settings)
    model.fit(history.as_of(market.train_at(DAY)), DAY)
    own = model.predict(history.as_of(market.issue_at(DAY)), DAY).quantiles
    issued = Forecaster(market, ["load"], "emd_qrf").step(history, DAY)
    assert own.shape == (96, 99)
    assert (own[:, Q05] < own[:, Q95]).all()
    assert issued.load.quantiles == pytest.approx(own, rel=1e-5)
    assert issued.load_density.density == pytest.approx(kernel_density(own, 0.5).density, rel=1e-2)


def test_the_forests_alone_widen_their_interval_after_misses_and_keep_that_through_a_fit():
    first, times = DAY - timedelta(days=7), MARKET.intervals(DAY - timedelta(days=32), DAY)
    noise = np.random.default_rng(0).normal(0, np.where(times < MARKET.moment(first), 30, 200))
    load = 20_000 + 2000 * np.sin(times.tz_convert(MARKET.timezone).hour * np.pi / 12) + noise
    history = History(MARKET, pd.DataFrame({"load": load.to_numpy()}, times))
    model = build("emd_qrf", "load", design="paper", trees=2)
    model.fit(history.as_of(MARKET.train_at(first)), first)

    def width():
        quantiles = model.predict(history.as_of(MARKET.issue_at(DAY)), DAY).quantiles
        return np.mean(quantiles[:, Q95] - quantiles[:, Q05])

    before = width()
    model.refresh(history.as_of(MARKET.train_at(DAY)), DAY)
    assert width() > 1.15 * before
    model.fit(history.as_of(MARKET.train_at(DAY)), DAY)
    kept, model.widening = width(), 1.0
    model.fit(history.as_of(MARKET.train_at(DAY)), DAY)
    assert kept > 1.15 * width()
