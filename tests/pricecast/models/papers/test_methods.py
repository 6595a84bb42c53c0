"""Each model on data that only its paper's method can fit, with that method on and off."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast.data.history import History
from pricecast.market import Market, days_between
from pricecast.models import build
from tests.pricecast.conftest import DAY

MARKET = Market(timezone="UTC")
TEST_DAYS = days_between(DAY, DAY + timedelta(days=11))
WAVE = np.sin(np.arange(24) * np.pi / 12)
LEARNING = {"days_read": 1, "batch_size": 12, "learning_rate": 0.02, "annealed": True}
LEARNING |= {"epochs": 14, "patience": 14, "validation_days": 10}
ONE_IMF = {"imfs": 1, "short_history_trials": 1}
STANDING_STILL = {"learning_rate": 1e-9, "epochs": 1}
both_designs = pytest.mark.parametrize("design", ["hybrid", "paper"])


def history_of(**series):
    """From (days, 24) arrays that end with the test days."""
    days = len(next(iter(series.values())))
    times = MARKET.intervals(TEST_DAYS[-1] - timedelta(days=days - 1), TEST_DAYS[-1])
    table = pd.DataFrame({name: values.ravel() for name, values in series.items()}, times)
    return History(MARKET, table)


def chaos(days):
    """(days, 1): each value follows from the last, yet is uncorrelated with every earlier one."""
    values = [0.3]
    while len(values) < days:
        values.append(1 - 2 * values[-1] ** 2)
    return np.array(values)[:, None]


def fitted(name, history, target="price", **settings):
    model = build(name, target, **settings)
    model.fit(history.as_of(MARKET.train_at(DAY)), DAY)
    return model


def error(model, history):
    made = [model.predict(history.as_of(MARKET.issue_at(day)), day).point for day in TEST_DAYS]
    return np.abs(made - history.days(model.target, TEST_DAYS[0], TEST_DAYS[-1])).mean()


@both_designs
def test_the_reservoir_remembers_a_supply_that_no_input_shows_any_more(design):
    supply = np.random.default_rng(0).uniform(0, 1, (400, 1)) * (9000 + 500 * WAVE)
    price = 60 + 10 * WAVE - np.roll(supply, 3, axis=0) / 500  # the newest whole day is 2 back
    history = history_of(price=price, generation_wind=supply)
    settings = {"design": design, "units": 60, "state_penalty": 1, "input_scale": 4}
    whole = error(fitted("esn", history, **settings), history)
    for off in {"state_penalty": 1e12}, {"input_scale": 0}:
        assert whole < 0.7 * error(fitted("esn", history, **settings | off), history)


@both_designs
def test_the_bilstms_learn_a_course_that_no_line_can_follow(design):
    history = history_of(price=60 + 20 * chaos(130) * WAVE)
    settings = {"design": design, "modes": 2, **LEARNING}
    on = fitted("vmd_cnn_bilstm", history, **settings)
    off = fitted("vmd_cnn_bilstm", history, **settings | STANDING_STILL)
    of_a_constant = np.abs(20 * WAVE).mean() * 2 / np.pi
    assert error(on, history) < 0.6 * min(error(off, history), of_a_constant)


def test_the_informers_learn_a_bend_that_the_linear_path_cannot():
    flow = np.random.default_rng(0).choice([-1.0, 0, 0, 1], (110, 24))
    history = history_of(price=60 + 20 * np.abs(flow), interchange_forecast=1000 * flow)
    settings = LEARNING | {"epochs": 8, "learning_rate": 0.01, "penalty": 30, "most_selected": 0}
    of_the_best_line = 10
    on = fitted("eemd_informer", history, **settings, **ONE_IMF)
    assert error(on, history) < 0.85 * of_the_best_line


def test_the_informers_learn_from_the_forecast_that_mic_keeps():
    random = np.random.default_rng(0)
    flow = 1000 * np.sin(np.arange(24) * np.pi / 12 + random.uniform(0, 2 * np.pi, (70, 1)))
    noise = random.normal(size=flow.shape)
    history = history_of(price=60 - flow / 50, interchange_forecast=flow, gas_forecast=noise)
    settings = {"design": "paper", **ONE_IMF, **LEARNING, "epochs": 10}
    on = fitted("eemd_informer", history, **settings)
    assert list(on.selected) == ["interchange_forecast"]
    # Each day's phase is new, so without the flow nothing beats a constant.
    assert error(on, history) < 0.5 * 20 * 2 / np.pi


@both_designs
def test_the_forests_learn_a_course_that_no_line_can_follow(design):
    swing = 900 * chaos(100) * np.where(np.arange(24) < 8, 1, -0.5)
    noise = np.random.default_rng(0).normal(0, 20, swing.shape)
    history = history_of(load=20_000 + 2000 * WAVE + swing + noise)
    settings = {"design": design, "trees": 4, "split_share": 0.5}
    on = fitted("emd_qrf", history, "load", **settings, leaf_size=5)
    off = fitted("emd_qrf", history, "load", **settings, leaf_size=10**6)
    assert error(on, history) < 0.7 * error(off, history)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("vmd_cnn_bilstm", {"modes": (6, 0)}), ("eemd_informer", {"imfs": 1, "noise": 0.001})],
)
def test_the_networks_read_the_price_split_into_fast_and_slow(name, settings):
    hours = np.arange(38 * 24).reshape(-1, 24)
    fast, slow = 8 * np.sin(hours * np.pi / 2 + 1), 60 + 15 * np.sin(hours * np.pi / 100)
    history = history_of(price=fast + slow)
    model = fitted(name, history, epochs=1, **settings)
    first, last = model.predict(history.as_of(MARKET.issue_at(DAY)), DAY).insight.components
    read = slice(-len(TEST_DAYS) - 2, -len(TEST_DAYS))
    assert np.abs(first.values - fast[read].ravel()).mean() < 1
    assert np.abs(last.values - slow[read].ravel()).mean() < 1


def test_an_imf_that_the_filter_drops_is_left_out_of_the_sum(monkeypatch):
    monkeypatch.setattr(
        "pricecast.models.papers.eemd_informer.filter_imfs", lambda *_: np.array([False, True])
    )
    hours = np.arange(38 * 24).reshape(-1, 24)
    history = history_of(price=60 + 8 * np.sin(hours * np.pi / 2 + 1))
    model = fitted("eemd_informer", history, imfs=1, epochs=1)
    made = model.predict(history.as_of(MARKET.issue_at(DAY)), DAY)
    assert made.point == pytest.approx(60, abs=2)
    assert made.details["components"] == ("residue",)
    assert [each.kept for each in made.insight.components] == [False, True]
