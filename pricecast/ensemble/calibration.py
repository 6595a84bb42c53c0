"""Turns a point forecast into 99 quantiles, by the blend's own out-of-sample errors."""

from datetime import date

import numpy as np
from scipy.stats import t as student

from ..arrays import LEVELS, Q50, Flags, Floats
from .dependence import correlation_of
from .error_features import ErrorFeatures
from .error_forest import ErrorForest
from .nights import WEEK

FOREST_DAYS = 28  # the fewest days of errors that a forest is grown on
REGROW_DAYS = 14
WEEKLY_REGROW_DAYS = 25  # so about every fourth week, where a day more changes little
DEPENDENCE_DAYS = 182
OWN_SHARE = 0.35  # of the members' own quantiles, where they have any
LEARNING_RATE = 0.07
# Errors are taken to look like this, in units of their mean size, until enough have been seen.
_FREEDOM = 4
_PRIOR = student.ppf(LEVELS, _FREEDOM)
_PRIOR_DAYS = 4


class Calibrator:
    """Averages two unlike distributions, then stretches each tail to be missed 5% of the time.

    One is a quantile forest over past errors. The other is the members' own, rescaled.
    """

    def __init__(self, weekly: bool = False) -> None:
        self._weekly = weekly
        self._regrow_days = WEEKLY_REGROW_DAYS if weekly else REGROW_DAYS
        self._forest: ErrorForest | None = None
        self._learned = self._grown = date.min
        self._plain = _PRIOR
        self._own_stretch = np.ones(2)
        self._own_trust = 0.0
        self._log_stretch = np.zeros(2)
        self._correlation: Floats | None = None

    def is_due(self, day: date, its_night: bool) -> bool:
        overdue = self._forest is None or (day - self._learned).days > WEEK
        return not self._weekly or its_night or overdue

    def learn(
        self, past: list[ErrorFeatures], actual: Floats, day: date, bounds: tuple[float, float]
    ) -> None:
        """`actual` is (days, slots), oldest first, NaN where unknown."""
        units = np.array([each.unit for each in past])
        standard = (actual - np.array([each.point for each in past])) / units
        standard = _uncensored(standard, actual <= bounds[0], actual >= bounds[1])
        valid = ~np.isnan(standard)
        days = int(valid.any(1).sum())
        if not days:
            return
        self._learned = day
        trust = days / (days + _PRIOR_DAYS)
        seen = np.quantile(standard[valid], LEVELS)
        self._plain = trust * (seen - seen[Q50]) + (1 - trust) * _PRIOR
        self._learn_own_stretch(past[-182:], (standard * units)[-182:])
        self._correlation = correlation_of(standard[-DEPENDENCE_DAYS:])
        if days >= FOREST_DAYS and (day - self._grown).days >= self._regrow_days:
            context = np.array([each.table for each in past])
            self._forest = ErrorForest(context[valid], standard[valid])
            self._grown = day

    def track(self, issued: Floats, actual: Floats, bounds: tuple[float, float]) -> None:
        """Take in how one day's issued 5% and 95% quantiles (slots, 2) fared."""
        for side, missed in enumerate((actual < issued[:, 0], actual > issued[:, 1])):
            # A quantile on the floor or the cap cannot be missed, which says nothing about it.
            telling = ~np.isnan(actual) & (issued[:, side] != bounds[side])
            step = LEARNING_RATE * ((missed - 0.05) * telling).mean()
            self._log_stretch[side] = np.clip(self._log_stretch[side] + step, -0.7, 1.0)

    def offsets(self, now: ErrorFeatures, own: Floats | None) -> Floats:
        """(slots, 99) distances from the point forecast. `own` holds the members' own."""
        standard = np.tile(self._plain, (len(now.point), 1))
        if self._forest is not None:
            local = self._forest.quantiles(now.table)
            standard = 0.2 * standard + 0.8 * (local - local[:, Q50, None])
        offsets = standard * now.unit[:, None]
        if own is not None:
            share = OWN_SHARE * self._own_trust
            offsets = (1 - share) * offsets + share * _stretched(own, self._own_stretch)
        return _stretched(offsets, np.exp(self._log_stretch))

    def correlation(self, slots: int) -> Floats:
        """(slots, slots): how the errors of a day's intervals go together."""
        unseen = np.empty((0, slots))
        return correlation_of(unseen) if self._correlation is None else self._correlation

    def _learn_own_stretch(self, past: list[ErrorFeatures], errors: Floats) -> None:
        rows = [row for row, each in enumerate(past) if each.reach is not None]
        rows = np.array(rows, int)[~np.isnan(errors[rows]).all(1)].tolist()
        reaches = np.array([past[row].reach for row in rows]).reshape(-1, errors.shape[1], 2)
        ratios = errors[rows, :, None] * [-1, 1] / reaches
        self._own_trust = len(ratios) / (len(ratios) + 10)
        if len(ratios):
            self._own_stretch = np.nanquantile(ratios, 0.95, axis=(0, 1)).clip(0.2, 5)


def _uncensored(errors: Floats, on_floor: Flags, on_cap: Flags) -> Floats:
    """An actual on a bound hides an error at least so large: draw one from the prior's tail."""
    if not (on_floor.any() or on_cap.any()):
        return errors
    draws = np.random.default_rng(0).uniform(0.02, 1, errors.shape)
    for side, censored in ((1, on_floor), (-1, on_cap)):
        share = student.cdf(side * errors[censored], _FREEDOM).clip(1e-3)
        beyond = np.minimum(student.ppf(draws[censored] * share, _FREEDOM), side * errors[censored])
        errors[censored] = side * beyond
    return errors


def _stretched(offsets: Floats, factors: Floats) -> Floats:
    return np.asarray(offsets * np.where(offsets < 0, factors[0], factors[1]))
