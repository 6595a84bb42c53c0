"""Keeps the ranges of a day's prices true to their 90%, which paths alone do not."""

from datetime import date

import numpy as np
from scipy.special import expit, logit

from ..arrays import Floats
from ..data.history import History
from ..results import DAY_PRICES, WholeDay
from .paths import day_prices

LEARNING_RATE = 0.25
PATIENCE_DAYS = 3  # for a day's actuals
_LIMITS = logit([0.002, 0.12])


class DayRanges:
    """Each end of a range moves out after a miss, and otherwise in a little."""

    def __init__(self) -> None:
        self._odds = np.full((len(DAY_PRICES), 2), logit(0.05))
        self._issued: dict[date, WholeDay] = {}

    @property
    def tails(self) -> Floats:
        """(DAY_PRICES, 2): the shares of paths to leave below and above each range."""
        return np.asarray(expit(self._odds))

    def remember(self, day: date, issued: WholeDay) -> None:
        self._issued[day] = issued

    def track(self, known: History, day: date) -> None:
        """Take in the days that have cleared. `known` is as of `day`'s training time."""
        today = known.issue_day(day)
        for past in sorted(past for past in self._issued if past <= today):
            times = known.market.intervals(past)
            prices = known.actuals("price", times)
            if not np.isnan(prices).any():
                self._learn(self._issued.pop(past), day_prices(prices, times, known.market), known)
            elif (today - past).days >= PATIENCE_DAYS:
                del self._issued[past]

    def _learn(self, issued: WholeDay, actual: dict[str, Floats], known: History) -> None:
        estimates = [getattr(issued, name) for name in DAY_PRICES]
        ends = np.array([[each.q05, each.q95] for each in estimates])
        missed = (ends - np.array([[actual[name]] for name in DAY_PRICES])) * [1, -1] > 0
        # An end on the floor or the cap cannot be missed, which says nothing about it.
        telling = ends != known.market.bounds("price")
        self._odds = (self._odds - LEARNING_RATE * (missed - 0.05) * telling).clip(*_LIMITS)
