"""Smooth densities from quantiles, by a Gaussian kernel."""

from collections import deque

import numpy as np

from ..arrays import Q05, Q95, Floats
from ..results import Density

POINTS = 64
DEFAULT_BANDWIDTH = 0.1
BANDWIDTH_DAYS = 28
_CANDIDATES = (0.04, 0.06, 0.08, 0.1, 0.13, 0.17, 0.22, 0.3)


def kernel_density(quantiles: Floats, bandwidth: float) -> Density:
    """`quantiles` is (n, 99); `bandwidth` is a share of each interval's 90% width."""
    sigma = _sigma(quantiles, bandwidth)
    load = np.linspace(quantiles[:, 0] - 4 * sigma, quantiles[:, -1] + 4 * sigma, POINTS, axis=1)
    return Density(load, _density_at(load, quantiles, sigma))


class Bandwidth:
    """Chosen anew after each day, on the last days' forecasts and actuals."""

    def __init__(self) -> None:
        self.value = DEFAULT_BANDWIDTH
        self._days: deque[tuple[Floats, Floats]] = deque(maxlen=BANDWIDTH_DAYS)

    def learn(self, quantiles: Floats, actual: Floats) -> None:
        hourly = slice(None, None, len(actual) // 23)
        self._days.append((quantiles[hourly], actual[hourly]))
        self.value = choose_bandwidth(*map(np.concatenate, zip(*self._days, strict=True)))


def choose_bandwidth(quantiles: Floats, actual: Floats) -> float:
    """The bandwidth under which past actuals (n,) were likeliest, given their forecasts."""
    known = ~np.isnan(actual)
    if known.sum() < 48:
        return DEFAULT_BANDWIDTH
    quantiles, actual = quantiles[known], actual[known, None]
    width = _sigma(quantiles, 1)[:, None]

    def likelihood(bandwidth: float) -> float:
        density = _density_at(actual, quantiles, _sigma(quantiles, bandwidth))
        # The floor keeps a single wild miss from choosing for all.
        return float(np.log(density * width + 1e-3).mean())

    return max(_CANDIDATES, key=likelihood)


def _sigma(quantiles: Floats, bandwidth: float) -> Floats:
    return np.maximum(bandwidth * (quantiles[:, Q95] - quantiles[:, Q05]), 1e-6)


def _density_at(points: Floats, quantiles: Floats, sigma: Floats) -> Floats:
    distance = (points[:, :, None] - quantiles[:, None, :]) / sigma[:, None, None]
    return np.asarray(np.exp(-0.5 * distance**2).mean(-1) / (sigma[:, None] * np.sqrt(2 * np.pi)))
