import numpy as np
import pytest

from pricecast.arrays import Q05, Q95
from pricecast.models.papers.forests import Calibration, Cases, ComponentForests
from pricecast.models.papers.readout import Readout
from pricecast.models.papers.windows import Scale, completed


def test_a_gap_follows_last_week_from_the_newest_level():
    whole = np.tile(np.random.default_rng(0).random((1, 7, 24)), (1, 2, 1))
    whole[:, -1] += 10
    cut = whole.copy()
    cut[:, -1, 9:] = np.nan
    assert completed(cut) == pytest.approx(whole)


def test_a_nearly_empty_window_is_not_made_up():
    window = np.full((1, 14, 24), np.nan)
    window[:, 3] = 1
    assert np.isnan(completed(window)).all()


def test_shares_sum_to_the_scaled_whole():
    components = np.random.default_rng(0).normal(0, 300, (2, 4, 24))
    scale = Scale(np.array([[-20.0], [50.0]]), np.array([[5.0], [30.0]]))
    assert scale.shares(components).sum(axis=1) == pytest.approx(scale.forward(components.sum(1)))


def test_a_readout_learns_day_by_day_what_it_would_learn_at_once():
    random = np.random.default_rng(0)
    features, targets = random.normal(size=(30, 96, 3)), random.normal(size=(30, 96, 2))
    targets[4] = features[9, 5] = np.nan
    at_once, in_turn = Readout(3, 2, 1.0, half_life=10), Readout(3, 2, 1.0, half_life=10)
    at_once.learn(features, targets)
    for days in slice(20), slice(20, 21), slice(21, None):
        in_turn.learn(features[days], targets[days])
    assert in_turn.weights == pytest.approx(at_once.weights)


def test_summed_quantiles_are_narrowed_when_components_err_apart():
    random = np.random.default_rng(0)

    def cases(days):
        stormy = random.random((days, 24, 1)) < 0.5
        noise = random.normal(size=(days, 24, 4)) * np.where(stormy, 3, 1)
        return Cases(np.ones((days, 24, 1)), stormy.astype(float), noise)

    training, test = cases(90), cases(60)
    calibration = Calibration.of(training, np.arange(90) % 3 == 0, half_life=1000)
    _, quantiles = calibration.apply(ComponentForests(training, half_life=1000).predict(test))
    low, high, actual = quantiles[..., Q05], quantiles[..., Q95], test.targets.sum(axis=2)
    stormy = test.further[..., 0] > 0
    assert calibration.stretch == pytest.approx(0.5, abs=0.1)  # of four independent errors
    assert np.mean((low <= actual) & (actual <= high)) == pytest.approx(0.9, abs=0.04)
    assert (high - low)[stormy].mean() > 2 * (high - low)[~stormy].mean()
