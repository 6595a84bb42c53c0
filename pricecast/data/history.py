"""History as of a moment: the one way that models read data."""

from collections.abc import Hashable
from copy import copy
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..arrays import Floats, Integers
from ..market import PRICE_LEADS, Market, days_between
from ..roles import DEMANDS, WEATHER, Role
from .grid import TARGETS, Grid, issue_times
from .readings import Data, nanoseconds, readings_of
from .series import Series, describe
from .versions import Versions

END_OF_TIME = pd.Timestamp("2200-01-01", tz="UTC")
_NOTHING = Versions(0, np.empty(0, int), np.empty(0, int), np.empty(0))
Kind = Literal["received", "valid", "repaired", "findings"]


class History:
    """A market's data, checked and repaired, in the versions that were known at `moment`.

    Days go by the local clock, so that each has `slots` values even when the clocks change.

    At a later `lead`, a delivery day is forecast that many days before. Its windows then leave
    out the days in between, so that lag 1 is always the day of issue.
    """

    def __init__(self, market: Market, data: Data) -> None:
        readings = readings_of(data)
        self.unused = tuple(name for name in readings if market.role(name) is Role.UNUSED)
        readings = {name: each for name, each in readings.items() if name not in self.unused}
        starts = [
            int(end(each.starts)) for each in readings.values() for end in (np.min, np.max)
        ] or [0]
        self.market = market
        self.moment = END_OF_TIME
        self.lead = 1
        self.slots = market.slots
        self.first_day = market.day_of(pd.Timestamp(min(starts), tz="UTC"))
        self.last_day = market.day_of(pd.Timestamp(max(starts), tz="UTC"))
        # Shared by all views of these data, for results that no later moment can change.
        self.memo: dict[Hashable, Any] = {}
        span = self.first_day, self.last_day + timedelta(days=PRICE_LEADS + 2)
        # Weather has many sites and versions, and nothing to say within an hour.
        grid, hours = Grid(market, *span), Grid(replace(market, resolution="1h"), *span)
        self._day_tables: dict[tuple[str, int, Kind], Versions] = {}
        # A demand shows a change of unit plainly, which then explains that of the wind beside it.
        checked: dict[str, Series] = {}
        jumps: dict[tuple[int, int], float] = {}
        for name in sorted(readings, key=lambda name: market.role(name) not in DEMANDS):
            own = hours if market.role(name) in WEATHER else grid
            checked[name] = Series(name, readings[name], market, own, jumps)
            if checked[name].role in DEMANDS:
                jumps |= checked[name].unit_jumps
        self._series = dict(sorted(checked.items()))

    def __copy__(self) -> "History":
        """Views are made by the thousand, and the general way is ten times slower."""
        view = object.__new__(History)
        view.__dict__.update(self.__dict__)
        return view

    def as_of(self, moment: datetime) -> "History":
        """A view that can only move back in time."""
        view = copy(self)
        view.moment = min(self.moment, pd.Timestamp(moment))
        return view

    def at_lead(self, lead: int) -> "History":
        view = copy(self)
        view.lead = lead
        return view

    def hourly(self) -> "History":
        view = copy(self)
        view.slots = 24
        return view

    def without(self, role: Role) -> "History":
        view = copy(self)
        view._series = {name: each for name, each in self._series.items() if each.role is not role}
        return view

    def supposing(self, name: str, day: date, values: Floats) -> "History":
        """A what-if view, in which these (slots,) values of `day` have been known all along."""
        slots, row = self._own_slots(name), self._row(day)
        table = self._day_table(name, slots, "repaired")
        if row * slots >= table.size:
            return self
        view = copy(self)
        view.memo = {}
        view._day_tables = {key: kept for key, kept in self._day_tables.items() if key[0] != name}
        cells = row * slots + np.arange(slots)
        view._day_tables[name, slots, "repaired"] = table.overruled(
            cells, values.reshape(slots, -1).mean(1)
        )
        return view

    @property
    def series(self) -> tuple[str, ...]:
        now = self.moment.value
        return tuple(name for name, series in self._series.items() if series.known_from <= now)

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(name for name in TARGETS if name in self.series)

    @property
    def week_lag(self) -> int:
        """The lag, in a window, of the newest day with the delivery day's weekday."""
        return 7 - (self.lead - 1) % 7

    def issue_day(self, day: date) -> date:
        return day - timedelta(days=self.lead)

    def past_days(self, day: date, count: int) -> list[date]:
        """The days of `window`, oldest first."""
        return days_between(self.issue_day(day) - timedelta(days=count - 1), self.issue_day(day))

    def train_at(self, day: date) -> pd.Timestamp:
        return self.market.moment(self.issue_day(day), self.market.train_time)

    def issue_at(self, day: date) -> pd.Timestamp:
        return self.market.moment(self.issue_day(day), self.market.issue_time)

    def days(self, name: str, first: date, last: date, kind: Kind = "repaired") -> Floats:
        """(days, slots), NaN where unknown."""
        return self._windows(name, kind, first, last, 1, self.moment.value)[:, 0]

    def actual_days(self, name: str, first: date, last: date) -> Floats:
        """(days, slots): valid values only, never a filled-in one."""
        return self.days(name, first, last, "valid")

    def seen(self, name: str, first: date, last: date, lag: int = 0) -> Floats:
        """(days, slots): for each day, that `lag` of its window."""
        back, cutoffs = timedelta(days=lag and lag + self.lead - 1), self._cutoffs(first, last)
        return self._windows(name, "repaired", first - back, last - back, 1, cutoffs)[:, 0]

    def windows(
        self, name: str, first: date, last: date, length: int, kind: Kind = "repaired"
    ) -> Floats:
        """(days, length + 1, slots): each day after the `length` before it, at its issue time."""
        cutoffs = self._cutoffs(first, last)
        windows = self._windows(name, kind, first, last, length + self.lead, cutoffs)
        return windows if self.lead == 1 else np.delete(windows, np.s_[length:-1], axis=1)

    def window(self, name: str, day: date, length: int) -> Floats:
        """(length, slots): the days up to the day of issue, as known at the issue time."""
        return self.windows(name, day, day, length)[0, :-1]

    def actuals(self, name: str, times: pd.DatetimeIndex, kind: Kind = "valid") -> Floats:
        """The values of the intervals that start at `times`."""
        if name not in self._series:
            return np.full(len(times), np.nan)
        series = self._series[name]
        cells = (nanoseconds(times) - series.grid.starts[0]) // series.grid.step
        versions: Versions = getattr(series, kind)
        inside = (cells >= 0) & (cells < versions.size)
        return versions.at(np.where(inside, cells, versions.size), self.moment.value)

    def known_times(self, name: str, kind: Kind = "valid") -> pd.DatetimeIndex:
        """The starts of the intervals that have a value."""
        versions: Versions = getattr(self._series[name], kind)
        there = ~np.isnan(versions.at(np.arange(versions.size), self.moment.value))
        return self._series[name].grid.times[there]

    def step_of(self, name: str) -> pd.Timedelta:
        """The length of the newest values' own intervals."""
        return pd.Timedelta(self._series[name].placed.length)

    def repairs(self) -> pd.DataFrame:
        """One row a changed value. `repaired` is NaN where the value was set aside."""
        rows = []
        for name in self.series:
            series, now = self._series[name], self.moment.value
            # What lies after the newest value is late, and no gap yet.
            newest = np.flatnonzero(series.received.first_at <= now)[-1]
            cells = np.unique(series.findings.cells[series.findings.cells <= newest])
            parts = (series.findings, series.received, series.repaired)
            for cell, finding, raw, repaired in zip(
                cells, *(p.at(cells, now) for p in parts), strict=True
            ):
                if not np.isnan(finding):
                    method = ": ".join(each.name for each in describe(finding))
                    method = method.lower().replace("_", " ")
                    rows.append((series.grid.starts[cell], name, raw, repaired, method))
        frame = pd.DataFrame(rows, columns=["time", "series", "raw", "repaired", "method"])
        frame["time"] = pd.to_datetime(frame["time"].to_numpy(dtype=np.int64), unit="ns", utc=True)
        return frame.astype({"raw": float, "repaired": float})

    def _row(self, day: date) -> int:
        return (day - self.first_day).days

    def _windows(
        self, name: str, kind: Kind, first: date, last: date, length: int, moments: int | Integers
    ) -> Floats:
        slots = min(self.slots, self._own_slots(name))
        table = self._day_table(name, slots, kind)
        windows = table.windows(self._row(first), self._row(last) + 1, length, slots, moments)
        return windows if slots == self.slots else np.repeat(windows, self.slots // slots, axis=2)

    def _own_slots(self, name: str) -> int:
        return 24 * self._series[name].grid.per_hour if name in self._series else self.slots

    def _cutoffs(self, first: date, last: date) -> Integers:
        first, last = (day - timedelta(days=self.lead - 1) for day in (first, last))
        return np.minimum(issue_times(self.market, first, last), self.moment.value)[:, None, None]

    def _day_table(self, name: str, slots: int, kind: Kind) -> Versions:
        """The series with `slots` intervals to every day."""
        if name not in self._series:
            return _NOTHING
        if (key := (name, slots, kind)) not in self._day_tables:
            series, own = self._series[name], self._own_slots(name)
            if slots == own:
                table = getattr(series, kind).take(series.grid.by_day.ravel())
            else:
                whole = self._day_table(name, own, kind)
                table = whole.merged(own // slots, lambda parts: parts.mean(1))
            self._day_tables[key] = table
        return self._day_tables[key]
