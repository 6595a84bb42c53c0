"""A market's intervals in UTC, their slots in the local day, and data laid onto them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Flags, Floats, Integers
from ..market import Market
from ..publication import to_utc

TARGETS = ("price", "load")
_MINUTE = 60 * 10**9
_HOUR = 60 * _MINUTE


def nanoseconds(times: pd.Index) -> Integers:
    return np.asarray(times.to_numpy(dtype="datetime64[ns]")).view(np.int64)


def infer_resolution(table: pd.DataFrame) -> str:
    """The usual spacing of the newest prices, or of the newest load where there are none."""
    for name in TARGETS:
        if name in table and table[name].count() > 1:
            gaps = np.diff(nanoseconds(table[name].dropna().index[-49:]))
            minutes = np.median(gaps) / _MINUTE
            return "15min" if minutes < 30 else "30min" if minutes < 60 else "1h"
    return "1h"


@dataclass(frozen=True)
class Placed:
    """One series on the grid; each array has one entry an interval."""

    values: Floats
    fresh: Flags  # a new value starts here, rather than a coarser one going on
    ends: Integers  # when the interval, or the coarser one around it, is over


class Grid:
    """Whole local days from `first` to `last`."""

    def __init__(self, market: Market, first: date, last: date) -> None:
        self.first_day = first
        self.times = market.intervals(first, last)
        self.starts = nanoseconds(self.times)
        self.step = market.step.value
        self.per_hour = _HOUR // self.step
        midnights = self.times.tz_convert(market.timezone).tz_localize(None).normalize()
        self.day = np.asarray((midnights - pd.Timestamp(first)).days, dtype=np.int64)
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

    def days_away(self, values: Floats, positions: Integers, offsets: Integers) -> Floats:
        """(positions, offsets): the value at the same clock time, so many days later."""
        days = self.day[positions, None] + offsets
        inside = (days >= 0) & (days < len(self.by_day))
        there = self.by_day[days.clip(0, len(self.by_day) - 1), self.slot[positions, None]]
        return np.where(inside, values[there], np.nan)

    def place(self, series: pd.Series, *, hourly_at_most: bool) -> Placed:
        """Average finer values, and hold coarser ones for as long as they apply."""
        size = len(self.starts)
        stamps, values = nanoseconds(series.index), series.to_numpy(dtype=float)
        first = (stamps - self.starts[0]) // self.step
        # Judged by the gaps before a value, since the one after it was not known at the time.
        gaps = np.diff(stamps) if len(stamps) > 1 else np.array([self.step])
        spacing = sliding_window_view(np.pad(gaps, (4, 0), mode="edge"), 4).min(1)[: len(stamps)]
        if hourly_at_most:
            lasts = np.minimum(spacing, _HOUR - self.slot[first] % self.per_hour * self.step)
        else:
            lasts = np.where(spacing >= 23 * _HOUR, 25 * _HOUR, np.minimum(spacing, 6 * _HOUR))
        rest_of_day = np.searchsorted(self.day, self.day[first], side="right") - first
        held = np.clip(lasts // self.step, 1, rest_of_day)
        counts = np.clip(np.diff(first, append=size), 1, held)

        source = np.repeat(np.arange(len(first)), counts)
        positions = np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts - first, counts)
        totals = np.bincount(positions, values[source], size)
        with np.errstate(invalid="ignore"):
            means = totals / np.bincount(positions, minlength=size)
        fresh = np.zeros(size, dtype=bool)
        fresh[first] = True
        ends = self.starts + self.step
        ends[positions] = ends[(first + held - 1)[source]]
        return Placed(means, fresh, ends)


def issue_times(market: Market, first: date, last: date) -> Integers:
    """The issue time of each delivery day, in nanoseconds."""
    clock = pd.Timedelta(hours=market.issue_time.hour - 24, minutes=market.issue_time.minute)
    return nanoseconds(to_utc(pd.date_range(first, last) + clock, market.timezone))
