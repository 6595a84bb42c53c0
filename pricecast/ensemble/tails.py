"""What a price distribution needs beyond past errors: its pile-ups, and a heavy upper tail."""

import numpy as np
from scipy.special import ndtr

from ..arrays import LEVELS, Q05, Q50, Q95, Floats

RECENT_DAYS = 60
FEWEST_PRICES = 100
SMOOTHING = 0.15  # of the 90% interval's width
PILE_SHARE = 0.85
TAIL_FROM = 0.85
TAIL_INDEX = 0.5  # of the Pareto law: the chance falls with the square of the distance
TAIL_SIZE = 0.4  # in distances from the median to the 95% quantile, until misses show otherwise
LEARNING_RATE = 0.1
_ATOMS = (np.arange(200) + 0.5) / 200
_PARETO = (((1 - LEVELS) / (1 - TAIL_FROM)) ** -TAIL_INDEX - 1).clip(0)


def drawn_to_pile_ups(values: Floats, width: float, recent: Floats) -> Floats:
    """Moves values towards the levels at which recent prices gathered: zero, a floor, a plateau.

    A forecast is as blurred as its `width`. Each value takes its rank among the recent prices
    blurred alike, and goes to the price of that rank among the sharp ones. Order is kept.
    """
    recent = recent[~np.isnan(recent)]
    if len(recent) < FEWEST_PRICES or not width > 0:
        return values
    prices, grid = np.quantile(recent, _ATOMS), np.linspace(values.min(), values.max(), 300)
    rank = ndtr((grid[:, None] - prices) / (SMOOTHING * width)).mean(1)
    # Beyond the recent prices, and among the highest, they are no guide.
    trust = PILE_SHARE * (rank / 0.01).clip(0, 1) * ((1 - rank) / 0.3).clip(0, 1)
    moved = grid + trust * (np.interp(rank, _ATOMS, prices) - grid)
    return np.asarray(np.interp(values, grid, np.maximum.accumulate(moved)))


def scarcity(quantiles: Floats, recent: Floats) -> Floats:
    """From 0 to 1 for each interval: how far its price may reach above the recent high ones."""
    recent = recent[~np.isnan(recent)]
    if len(recent) < FEWEST_PRICES:
        return np.zeros(len(quantiles))
    middle, high = np.quantile(recent, [0.5, 0.9])
    reach = quantiles[:, np.searchsorted(LEVELS, TAIL_FROM)]
    return np.asarray(((reach - high) / (high - middle + 1e-6)).clip(0, 1))


class ScarcityTail:
    """A Pareto tail for the intervals in which supply is short. Its size follows their misses."""

    def __init__(self) -> None:
        self._size = TAIL_SIZE

    def shaped(
        self, point: Floats, quantiles: Floats, recent: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The point forecast and the quantiles, with pile-ups and the tail; and the scarcity."""
        width = float(np.median(quantiles[:, Q95] - quantiles[:, Q05]))
        drawn = drawn_to_pile_ups(np.column_stack([point, quantiles]), width, recent)
        scarce = scarcity(drawn[:, 1:], recent)
        return drawn[:, 0], self.added_to(drawn[:, 1:], scarce), scarce

    def added_to(self, quantiles: Floats, scarce: Floats) -> Floats:
        reach = quantiles[:, Q95] - quantiles[:, Q50]
        return np.asarray(quantiles + (self._size * scarce * reach)[:, None] * _PARETO)

    def track(self, issued: Floats, scarce: Floats, actual: Floats, cap: float) -> None:
        """Each miss of the 95% or the 99% quantile counts against the rate that it promises."""
        telling = scarce * (~np.isnan(actual) & (issued[:, Q95] < cap)) * 24 / len(actual)
        excess = (actual > issued[:, Q95]) - 0.05 + 2 * ((actual > issued[:, -1]) - 0.01)
        step = np.clip(LEARNING_RATE * (telling * excess).sum(), -0.2, 0.4)
        self._size = float(np.clip(self._size * np.exp(step), 0.1, 2))
