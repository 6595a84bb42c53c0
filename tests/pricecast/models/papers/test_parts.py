import numpy as np
import pytest

from pricecast.arrays import Q05, Q95
from pricecast.models.papers.forests import ComponentForests, ForestData, ForestSettings
from pricecast.models.papers.ridge import HourlyRidge
from pricecast.models.papers.windows import Scale


def test_shares_sum_to_the_scaled_whole():
    components = np.random.default_rng(0).normal(0, 300, (2, 4, 24))
    scale = Scale(np.array([[-20.0], [50.0]]), np.array([[5.0], [30.0]]))
    assert scale.shares(components).sum(axis=1) == pytest.approx(scale.forward(components.sum(1)))


def test_a_ridge_learns_day_by_day_what_it_would_learn_at_once():
    random = np.random.default_rng(0)
    features, targets = random.normal(size=(30, 96, 3)), random.normal(size=(30, 96, 2))
    targets[4] = features[9, 5] = np.nan
    at_once, in_turn = HourlyRidge(3, 2, 1.0, half_life=10), HourlyRidge(3, 2, 1.0, half_life=10)
    at_once.learn(features, targets)
    for days in slice(20), slice(20, 21), slice(21, None):
        in_turn.learn(features[days], targets[days])
    assert in_turn.weights == pytest.approx(at_once.weights)


def test_summed_quantiles_are_narrowed_when_components_err_apart():
    random = np.random.default_rng(0)

    def data(days):
        stormy = random.random((days, 24, 1)) < 0.5
        noise = random.normal(size=(days, 24, 4)) * np.where(stormy, 3, 1)
        return ForestData(np.ones((days, 24, 1)), stormy.astype(float), noise)

    training, test = data(90), data(60)
    forests = ComponentForests(training, ForestSettings(half_life=1000))
    forests.tune(training, np.arange(90) % 3 == 0)
    _, quantiles = forests.predict(test)
    low, high, actual = quantiles[..., Q05], quantiles[..., Q95], test.targets.sum(axis=2)
    stormy = test.nonlinear[..., 0] > 0
    assert forests.stretch == pytest.approx(0.5, abs=0.1)  # of four independent errors
    assert np.mean((low <= actual) & (actual <= high)) == pytest.approx(0.9, abs=0.04)
    assert (high - low)[stormy].mean() > 2 * (high - low)[~stormy].mean()
