"""A market's intervals in UTC, and their slots in the local day."""

from datetime import date, time
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..market import Market
from ..publication import to_utc
from ..roles import TARGET_ROLES
from .readings import HOUR, nanoseconds

T = TypeVar("T", bound=np.generic)
TARGETS = tuple(TARGET_ROLES)


class Grid:
    """Whole local days from `first` to `last`."""

    def __init__(self, market: Market, first: date, last: date) -> None:
        self.first_day = first
        self.times = market.intervals(first, last)
        self.starts = nanoseconds(self.times)
        self.step = market.step.value
        self.per_hour = HOUR // self.step
        midnights = self.times.tz_convert(market.timezone).tz_localize(None).normalize()
        self.day = np.asarray((midnights - pd.Timestamp(first)).days, dtype=np.int64)
        self.day_ends = np.cumsum(np.bincount(self.day))  # the position after each day's last
        self.slot = market.slots_of(self.times)
        self.by_day = self._by_day((last - first).days + 1, market.slots)

    def _by_day(self, days: int, slots: int) -> Integers:
        """(days, slots) positions. A doubled hour shows its first pass; a skipped one, the next."""
        clock = np.maximum.accumulate(self.day * slots + self.slot)
        wanted = np.arange(days * slots)
        positions = np.minimum(np.searchsorted(clock, wanted), len(clock) - 1)
        # An hour skipped at the end of a day must not borrow from the day after.
        positions -= self.day[positions] > wanted // slots
        return positions.reshape(days, slots).astype(np.int64)

    def by_interval(self, rows: NDArray[T]) -> NDArray[T]:
        """From (days, slots) back to the intervals."""
        return np.asarray(rows[self.day, self.slot])

    def days_away(self, values: Floats, positions: Integers, offsets: Integers) -> Floats:
        """(positions, offsets): the value at the same clock time, so many days later."""
        days = self.day[positions, None] + offsets
        inside = (days >= 0) & (days < len(self.by_day))
        there = self.by_day[days.clip(0, len(self.by_day) - 1), self.slot[positions, None]]
        return np.where(inside, values[there], np.nan)


def issue_times(market: Market, first: date, last: date) -> Integers:
    """The issue time of each delivery day, in nanoseconds."""
    years = range(first.year, max(first, last).year + 1)
    whole = np.concatenate([_year_of_issues(market.issue_time, market.timezone, y) for y in years])
    start = (first - date(first.year, 1, 1)).days
    return whole[start : start + max(0, (last - first).days + 1)]


@lru_cache(maxsize=256)
def _year_of_issues(issue_time: time, timezone: str, year: int) -> Integers:
    clock = pd.Timedelta(hours=issue_time.hour - 24, minutes=issue_time.minute)
    days = pd.date_range(date(year, 1, 1), date(year, 12, 31))
    return nanoseconds(to_utc(days + clock, timezone))
