"""What a price distribution needs beyond past errors: pile-ups, zero, and a heavy upper tail."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr

from ..arrays import LEVELS, Q05, Q50, Q95, Flags, Floats

RECENT_DAYS = 60
FEWEST_PRICES = 100
SMOOTHING = 0.15  # of the 90% interval's width
PILE_SHARE = 0.85
TAIL_FROM = 0.85
TAIL_INDEX = 0.5  # of the Pareto law: the chance falls with the square of the distance
TAIL_SIZE = 0.4  # in distances from the median to the 95% quantile, until misses show otherwise
LEARNING_RATE = 0.1
NEGATIVE_DAYS = 60  # on which a negative price was possible
_UNCHANGED, _PENALTY = np.array([0.0, 1.0]), np.diag([6.0, 40.0])
_ATOMS = (np.arange(200) + 0.5) / 200
_PARETO = (((1 - LEVELS) / (1 - TAIL_FROM)) ** -TAIL_INDEX - 1).clip(0)


@dataclass(frozen=True)
class Shaped:
    point: Floats
    quantiles: Floats
    # What `track` needs of each interval:
    negative: Floats  # the chance of a price below zero before its correction
    scarce: Floats


class Tails:
    def __init__(self) -> None:
        self._negative, self._scarcity = NegativePrices(), ScarcityTail()

    def shaped(self, point: Floats, quantiles: Floats, recent: Floats, floor: float) -> Shaped:
        """`recent` holds the prices of the last RECENT_DAYS."""
        width = float(np.median(quantiles[:, Q95] - quantiles[:, Q05]))
        drawn = drawn_to_pile_ups(np.column_stack([point, quantiles]), width, recent)
        point, quantiles, negative = drawn[:, 0], drawn[:, 1:], np.full(len(point), np.nan)
        if floor < 0:  # otherwise what lies below zero is the floor's share
            point, quantiles, negative = self._negative.corrected(point, quantiles)
        scarce = scarcity(quantiles, recent)
        return Shaped(point, self._scarcity.added_to(quantiles, scarce), negative, scarce)

    def track(self, issued: Shaped, actual: Floats, cap: float) -> None:
        self._negative.track(issued.negative, actual)
        self._scarcity.track(issued.quantiles.clip(max=cap), issued.scarce, actual, cap)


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

    def added_to(self, quantiles: Floats, scarce: Floats) -> Floats:
        reach = quantiles[:, Q95] - quantiles[:, Q50]
        return np.asarray(quantiles + (self._size * scarce * reach)[:, None] * _PARETO)

    def track(self, issued: Floats, scarce: Floats, actual: Floats, cap: float) -> None:
        """Each miss of the 95% or the 99% quantile counts against the rate that it promises."""
        telling = scarce * (~np.isnan(actual) & (issued[:, Q95] < cap)) * 24 / len(actual)
        excess = (actual > issued[:, Q95]) - 0.05 + 2 * ((actual > issued[:, -1]) - 0.01)
        step = np.clip(LEARNING_RATE * (telling * excess).sum(), -0.2, 0.4)
        self._size = float(np.clip(self._size * np.exp(step), 0.1, 2))


class NegativePrices:
    """Corrects the chance of a price below zero, where bids change their nature.

    Some markets go through zero readily and others stop on it. A logistic regression of what
    happened on the chances given shows which, and the two sides of zero are weighed anew.
    """

    def __init__(self) -> None:
        self._days: deque[tuple[Floats, Flags]] = deque(maxlen=NEGATIVE_DAYS)
        self._coefficients = _UNCHANGED

    def corrected(self, point: Floats, quantiles: Floats) -> tuple[Floats, Floats, Floats]:
        """Also the chances before the correction; NaN where zero is out of reach."""
        point, quantiles, chances = point.copy(), quantiles.copy(), np.full(len(point), np.nan)
        for row in np.flatnonzero((quantiles[:, 0] < 0) & (quantiles[:, -1] > 0)):
            old = quantiles[row].copy()
            chance = chances[row] = np.interp(0, old, LEVELS)
            right = expit(self._coefficients @ [1, logit(chance)])
            quantiles[row] = np.interp(
                np.interp(LEVELS, [0, right, 1], [0, chance, 1]), LEVELS, old
            )
            point[row] += quantiles[row, Q50] - old[Q50]
        return point, quantiles, chances

    def track(self, chances: Floats, actual: Floats) -> None:
        hourly = slice(None, None, len(actual) // 23)
        chances, actual = chances[hourly], actual[hourly]
        rows = ~np.isnan(chances + actual)
        if not rows.any():
            return
        self._days.append((logit(chances[rows]), actual[rows] < 0))
        odds, happened = map(np.concatenate, zip(*self._days, strict=True))
        design, fit = np.column_stack([np.ones_like(odds), odds]), _UNCHANGED
        for _ in range(8):  # Newton's steps, held towards no correction
            chance = expit(design @ fit)
            slope = design.T @ (chance - happened) + _PENALTY @ (fit - _UNCHANGED)
            fit = fit - np.linalg.solve(
                design.T * (chance * (1 - chance)) @ design + _PENALTY, slope
            )
        self._coefficients = fit
