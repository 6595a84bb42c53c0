"""History as of a moment: the one way that models read data."""

from collections.abc import Hashable
from copy import copy
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Integers
from ..market import Market
from .grid import TARGETS, Grid, issue_times, nanoseconds
from .versions import NEVER, RepairedSeries, Versions, checked

_END_OF_TIME = pd.Timestamp("2200-01-01", tz="UTC")


class History:
    """A market's table, repaired, showing only what had been published by `moment`.

    Days go by the local clock, so that each has `slots` values even when the clocks change.
    """

    def __init__(self, market: Market, table: pd.DataFrame) -> None:
        table = checked(table)
        span = table.index if len(table) else pd.DatetimeIndex([0], tz="UTC")
        self.market = market
        self.moment = _END_OF_TIME
        self.slots = market.slots
        self.first_day = market.day_of(span[0])
        # Shared by all views of these data, for results that no later moment can change.
        self.memo: dict[Hashable, Any] = {}
        last_day = market.day_of(span[-1]) + timedelta(days=3)
        self._grid = Grid(market, self.first_day, last_day)
        self._issues = issue_times(market, self.first_day, last_day)
        self._series = {
            name: RepairedSeries(name, table[name].dropna(), market, self._grid)
            for name in table.columns
        }
        self._day_tables: dict[tuple[str, int, bool], Versions] = {}

    def as_of(self, moment: datetime) -> "History":
        """A view that can only move back in time."""
        view = copy(self)
        view.moment = min(self.moment, pd.Timestamp(moment))
        return view

    def hourly(self) -> "History":
        view = copy(self)
        view.slots = 24
        return view

    def supposing(self, name: str, day: date, values: Floats) -> "History":
        """A what-if view, in which these (slots,) values of `day` have been known all along."""
        by_day, row = self._by_day(name, self.market.slots), self._row(day)
        if row >= len(by_day.published):
            return self
        changed = Versions(
            by_day.provisional.copy(),
            by_day.settled.copy(),
            by_day.published.copy(),
            by_day.settled_at,
        )
        changed.provisional[row] = changed.settled[row] = values
        changed.published[row] = -NEVER
        view = copy(self)
        view.memo = {}
        view._day_tables = {key: kept for key, kept in self._day_tables.items() if key[0] != name}
        view._day_tables[name, self.market.slots, False] = changed
        return view

    @property
    def series(self) -> tuple[str, ...]:
        now = self.moment.value
        return tuple(name for name, series in self._series.items() if series.known_from <= now)

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(name for name in TARGETS if name in self.series)

    def days(self, name: str, first: date, last: date) -> Floats:
        """(days, slots): repaired values, NaN where unknown."""
        return self._cut(self._by_day(name, self.slots), first, last, 1).at(self.moment.value)[:, 0]

    def actual_days(self, name: str, first: date, last: date) -> Floats:
        """(days, slots): valid values only, never a filled-in one."""
        by_day = self._by_day(name, self.slots, valid=True)
        return self._cut(by_day, first, last, 1).at(self.moment.value)[:, 0]

    def seen(self, name: str, first: date, last: date, lag: int = 0) -> Floats:
        """(days, slots): for each day, the day `lag` before it as known at its issue time."""
        back = timedelta(days=lag)
        cut = self._cut(self._by_day(name, self.slots), first - back, last - back, 1)
        return cut.at(self._cutoffs(first, last))[:, 0]

    def windows(self, name: str, first: date, last: date, length: int) -> Floats:
        """(days, length + 1, slots): each day after the `length` before it, at its issue time."""
        cut = self._cut(self._by_day(name, self.slots), first, last, length + 1)
        return np.ascontiguousarray(cut.at(self._cutoffs(first, last)))

    def window(self, name: str, day: date, length: int) -> Floats:
        """(length, slots): the days before `day`, as known at its issue time."""
        return self.windows(name, day, day, length)[0, :-1]

    def actuals(self, name: str, times: pd.DatetimeIndex) -> Floats:
        """Valid values of the intervals that start at `times`."""
        if name not in self._series:
            return np.full(len(times), np.nan)
        starts, wanted = self._grid.starts, nanoseconds(times)
        positions = np.searchsorted(starts, wanted).clip(max=len(starts) - 1)
        values = self._series[name].valid.take(positions).at(self.moment.value)
        return np.where(starts[positions] == wanted, values, np.nan)

    def repairs(self) -> pd.DataFrame:
        """One row a changed value. `repaired` is NaN where the value was set aside."""
        rows = [
            (position, name, *change)
            for name, series in self._series.items()
            for position, *change in series.changes(self.moment.value)
        ]
        frame = pd.DataFrame(rows, columns=["time", "series", "raw", "repaired", "method"])
        frame["time"] = self._grid.times[frame["time"].to_numpy(dtype=int)]
        return frame.astype({"raw": float, "repaired": float})

    def missing_inputs(self, day: date) -> tuple[str, ...]:
        """The series of which clearly less is known than usually is at the issue time."""
        missing = []
        for name in self.series:
            known = ~np.isnan(self.windows(name, day - timedelta(days=28), day, 2))
            # The newest day that the series usually reaches; older holes are merely filled in.
            reached = np.flatnonzero(np.median(known[:-1].sum(2), axis=0) > 0)
            if not len(reached):
                continue
            hours = known[:, reached[-1]].mean(1) * 24
            # Exchanges close at weekends, so the same weekday counts as usual too.
            usual = min(np.median(hours[:-1]), np.median(hours[:-1:7]))
            if hours[-1] < usual - 2:
                missing.append(name)
        return tuple(missing)

    def _row(self, day: date) -> int:
        return (day - self.first_day).days

    def _cut(self, by_day: Versions, first: date, last: date, length: int) -> Versions:
        start, stop = self._row(first), self._row(last) + 1
        if stop <= start:
            return by_day.windows(start, start + 1, length).take(np.arange(0))
        return by_day.windows(start, stop, length)

    def _cutoffs(self, first: date, last: date) -> Integers:
        start, stop = self._row(first), self._row(last) + 1
        if 0 <= start <= stop <= len(self._issues):
            issues = self._issues[start:stop]
        else:
            issues = issue_times(self.market, first, last)
        return np.minimum(issues, self.moment.value)[:, None, None]

    def _by_day(self, name: str, slots: int, *, valid: bool = False) -> Versions:
        key = name, slots, valid
        if key not in self._day_tables:
            if name not in self._series:
                blank, never = np.full((1, slots), np.nan), np.full((1, slots), NEVER)
                return Versions(blank, blank, never, never)
            if slots == self.market.slots:
                series = self._series[name]
                self._day_tables[key] = (series.valid if valid else series.clean).take(
                    self._grid.by_day
                )
            else:
                self._day_tables[key] = self._by_day(name, self.market.slots, valid=valid).hourly()
        return self._day_tables[key]
