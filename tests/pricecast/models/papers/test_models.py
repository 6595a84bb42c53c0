import pickle
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from pricecast.data.history import History
from pricecast.errors import NotEnoughHistory
from pricecast.models import build
from pricecast.models.papers.decomposition import cache
from pricecast.models.papers.decomposition.vmd import Vmd
from pricecast.models.papers.eemd_informer import EemdInformer
from pricecast.models.papers.emd_qrf import EmdQrf
from pricecast.models.papers.esn import Esn
from pricecast.models.papers.vmd_cnn_bilstm import VmdCnnBilstm
from pricecast.models.papers.windows import Components
from pricecast.simulation import simulate
from tests.pricecast.conftest import DAY, MARKET

MODELS = [
    ("esn", "price"),
    ("vmd_cnn_bilstm", "price"),
    ("eemd_informer", "price"),
    ("emd_qrf", "load"),
]
# To save time.
SMALL = {
    "eemd_informer": {"imfs": 1, "short_history_trials": 1, "most_selected": 2, "epochs": 2},
    "vmd_cnn_bilstm": {"epochs": 3},
    "esn": {"units": 30},
    "emd_qrf": {"trees": 4},
}


def fitted(name, target, table, market=MARKET):
    model = build(name, target, **SMALL.get(name, {}))
    model.fit(History(market, table).as_of(market.train_at(DAY)), DAY)
    return model


def predict(model, table, day=DAY, market=MARKET):
    return model.predict(History(market, table).as_of(market.issue_at(day)), day)


@pytest.fixture(scope="module", params=MODELS, ids=lambda pair: pair[0])
def model(request, table):
    return fitted(*request.param, table)


def test_daily_forecasts_beat_repeating_last_week(model, table):
    model, history = deepcopy(model), History(MARKET, table)
    errors = []
    for day in (DAY + timedelta(days=n) for n in range(1, 6)):
        model.refresh(history.as_of(MARKET.train_at(day)), day)
        point = model.predict(history.as_of(MARKET.issue_at(day)), day).point
        days = history.days(model.target, day - timedelta(days=7), day)
        errors.append(np.abs([point - days[-1], days[0] - days[-1]]).mean(axis=1))
    ours, last_week = np.mean(errors, axis=0)
    assert ours < 0.8 * last_week


def test_a_refresh_takes_in_new_days_and_only_once(model, table):
    model, later = deepcopy(model), DAY + timedelta(days=3)
    points = [predict(model, table, later).point]
    for _ in range(2):
        model.refresh(History(MARKET, table).as_of(MARKET.train_at(later)), later)
        points.append(predict(model, table, later).point)
    assert not np.array_equal(points[0], points[1])
    assert np.array_equal(points[1], points[2])


def test_a_pickled_model_forecasts_the_same(model, table):
    restored = pickle.loads(pickle.dumps(model))
    cache.shared.clear()
    assert np.array_equal(predict(restored, table).point, predict(model, table).point)


def test_an_input_that_is_missing_today_is_named_and_done_without(model, table):
    late = table.copy()
    late.loc[MARKET.moment(DAY) :, "load_forecast"] = np.nan
    usual, without = predict(model, table), predict(model, late)
    assert "load_forecast" in usual.details["inputs"]
    assert "load_forecast" in set(without.details["lacked"]) - set(without.details["inputs"])
    assert np.isfinite(without.point).all()


def test_a_target_that_stopped_weeks_ago_gives_no_forecast(model, table):
    with pytest.raises(NotEnoughHistory, match="Check its source"):
        predict(model, table, DAY + timedelta(days=40))


@pytest.mark.parametrize(("name", "target"), MODELS)
def test_too_short_a_history_is_refused(name, target, table):
    with pytest.raises(NotEnoughHistory, match="21 days"):
        fitted(name, target, table[MARKET.moment(DAY - timedelta(days=15)) :])


@pytest.mark.parametrize(("name", "target"), [*MODELS[:2], ("eemd_informer", "load"), MODELS[3]])
def test_a_lone_half_hourly_series_with_gaps_is_enough(name, target):
    market = replace(MARKET, resolution="30min")
    lone = simulate(market.timezone, DAY - timedelta(days=27), DAY, "30min")[[target]]
    lone -= 100  # half of the prices are then negative
    lone = lone.drop(lone.index[500:650])
    made = predict(fitted(name, target, lone, market), lone, market=market)
    assert len(made.point) == (48 if name == "emd_qrf" else 24)
    assert lone[target].min() < made.point.mean() < lone[target].max()
    assert made.details["inputs"] == (target,)
    assert "load_forecast" in made.details["lacked"]


def test_the_informer_forecasts_load_beside_price_and_says_what_it_kept(table):
    table = table[["price", "load", "load_forecast"]].assign(storage_charge=-table["price"])
    table = table[MARKET.moment(DAY - timedelta(days=24)) :]
    model, history = fitted("eemd_informer", "price", table), History(MARKET, table)
    known = history.as_of(MARKET.issue_at(DAY))
    load = model.trained.forecast(known, [DAY], model.kept)["load"][0]
    assert load == pytest.approx(history.days("load", DAY, DAY)[0], rel=0.15)
    details = predict(model, table).details
    assert "storage_charge" in details["inputs"]
    assert {"thermal", "clean"} <= set(details["lacked"])
    assert details["components"][-1] == "residue"


def test_settings_reach_the_parts_that_they_name(table):
    short = table[["price", "load"]][MARKET.moment(DAY - timedelta(days=24)) :]
    esn, qrf = Esn("price", units=30, spectral_radius=0.5), EmdQrf("load", trees=3)
    vmd = VmdCnnBilstm("price", modes=(1, 0), units=5, epochs=1)
    informer = EemdInformer("price", imfs=2, width=8, most_selected=0, epochs=1)
    for model in esn, qrf, vmd, informer:
        model.fit(History(MARKET, short).as_of(MARKET.train_at(DAY)), DAY)
        assert np.isfinite(predict(model, short).point).all()
    radii = np.abs(np.linalg.eigvals(esn.reservoir.links.toarray()))
    assert (len(radii), radii.max()) == (30, pytest.approx(0.5))
    assert {len(forest) for forest in qrf.forests.forests} == {3}
    assert [each.bilstm.hidden_size for each in vmd.trained.networks.networks] == [5, 5]
    assert [each.head.in_features for each in informer.trained.networks.networks] == [8, 8, 8]


def test_a_training_sample_is_blind_to_later_days(table):
    day = DAY - timedelta(days=10)

    def sample(changed_from):
        changed = table.copy()
        changed.loc[MARKET.moment(changed_from) :, "price"] += 50
        known, components = History(MARKET, changed), Components(Vmd(), 2)
        return components.before(known, ["price"], [day]), components.on(known, "price", [day])

    usual, next_day, that_day = sample(DAY), sample(day + timedelta(days=1)), sample(day)
    assert np.array_equal(usual[0], that_day[0])
    assert np.array_equal(usual[1], next_day[1])
    assert not np.array_equal(usual[1], that_day[1])
