import numpy as np
import pytest
from scipy.stats import norm

from pricecast.arrays import LEVELS
from pricecast.ensemble.density import DEFAULT_BANDWIDTH, choose_bandwidth

QUANTILES = np.tile(1000 + 50 * norm.ppf(LEVELS), (400, 1))
SURPRISES = 50 * norm.ppf((np.arange(400) + 0.5) / 400)


def test_the_bandwidth_makes_up_the_spread_that_the_quantiles_lack():
    assert choose_bandwidth(QUANTILES, 1000 + 0.7 * SURPRISES) <= 0.06
    # A kernel of 0.22 times the 90% width adds 0.52 times the variance.
    assert choose_bandwidth(QUANTILES, 1000 + 1.2 * SURPRISES) == pytest.approx(0.22)


def test_one_wild_miss_does_not_choose_the_bandwidth():
    actual = 1000 + 0.7 * SURPRISES
    usual, actual[0] = choose_bandwidth(QUANTILES, actual), 1500
    assert choose_bandwidth(QUANTILES, actual) == usual


def test_too_few_actuals_leave_the_default_bandwidth():
    actual = np.where(np.arange(400) < 47, 1000 + 3 * SURPRISES, np.nan)
    assert choose_bandwidth(QUANTILES, actual) == DEFAULT_BANDWIDTH
