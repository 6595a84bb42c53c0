"""Each value of a table, its repairs, and the moments at which they became known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..arrays import Floats, Integers, hourly_means
from ..errors import PricecastError
from ..market import Market
from .anomalies import OUTLIER_HOURS, Fault, find_faults
from .grid import TARGETS, Grid, nanoseconds
from .repair import Repaired, rebuild, set_aside

NEVER = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Versions:
    """A value is `provisional` from `published` on, and `settled` from `settled_at` on."""

    provisional: Floats
    settled: Floats
    published: Integers
    settled_at: Integers

    def at(self, moment: int | Integers) -> Floats:
        first = np.where(self.published <= moment, self.provisional, np.nan)
        if self.settled is self.provisional:
            return first
        return np.where(self.settled_at <= moment, self.settled, first)

    def take(self, positions: Integers) -> "Versions":
        provisional, published = self.provisional[positions], self.published[positions]
        if self.settled is self.provisional:
            return Versions(provisional, provisional, published, published)
        return Versions(provisional, self.settled[positions], published, self.settled_at[positions])

    def hourly(self) -> "Versions":
        def last(moments: Integers) -> Integers:
            return np.asarray(moments.reshape(len(moments), 24, -1).max(-1))

        provisional = hourly_means(self.provisional)
        same = self.settled is self.provisional
        settled = provisional if same else hourly_means(self.settled)
        return Versions(provisional, settled, last(self.published), last(self.settled_at))

    def windows(self, start: int, stop: int, length: int) -> "Versions":
        """(rows, length, slots): for each row from `start`, the `length` rows that end with it."""
        start -= length - 1

        def cut(rows: NDArray[np.generic], blank: float) -> NDArray:  # type: ignore[type-arg]
            if start >= 0 and stop <= len(rows):
                part = rows[start:stop]
            else:
                part = np.full((stop - start, rows.shape[1]), blank, dtype=rows.dtype)
                low, high = max(start, 0), min(stop, len(rows))
                if low < high:
                    part[low - start : high - start] = rows[low:high]
            return sliding_window_view(part, length, axis=0).swapaxes(1, 2)

        provisional, published = cut(self.provisional, np.nan), cut(self.published, NEVER)
        if self.settled is self.provisional:
            return Versions(provisional, provisional, published, published)
        settled = cut(self.settled, np.nan)
        return Versions(provisional, settled, published, cut(self.settled_at, NEVER))


class RepairedSeries:
    """One series, with one entry for each interval of the grid."""

    def __init__(self, name: str, series: pd.Series, market: Market, grid: Grid) -> None:
        placed = grid.place(series, hourly_at_most=name in TARGETS)
        self.raw = placed.values
        ends = pd.DatetimeIndex(placed.ends, tz="UTC")
        moments = nanoseconds(market.publication(name).published_at(ends, market.timezone))
        published = np.maximum.accumulate(moments)
        self.known_from = int(published[np.argmax(~np.isnan(self.raw))])

        found = find_faults(name, placed, grid, market.bounds(name))
        self._first = self._second = set_aside(self.raw, found.at_once)
        settled_at = published
        valid = later_valid = self._first.values
        if name == "load" or name.startswith("generation_"):
            self._first = rebuild(self.raw, found.at_once, grid, hindsight=False)
            self._second = rebuild(self.raw, found.in_hindsight, grid, hindsight=True)
            later_valid = set_aside(self.raw, found.in_hindsight).values
            # A repair reads the same time tomorrow, up to 25 hours on, judged in its own hindsight.
            reach = (25 + OUTLIER_HOURS) * grid.per_hour
            settled_at = np.append(published[reach:], np.full(reach, NEVER))
        self.clean = Versions(self._first.values, self._second.values, published, settled_at)
        self.valid = Versions(valid, later_valid, published, settled_at)

    def changes(self, moment: int) -> list[tuple[int, float, float, str]]:
        """The position, raw value, repaired value and method of each repair made by `moment`."""
        received = np.flatnonzero(~np.isnan(self.raw) & (self.clean.published <= moment))
        if not len(received):
            return []
        # What lies after the newest value is late, and no gap yet.
        end = received[-1] + 1
        split = min(end, int(np.searchsorted(self.clean.settled_at, moment, side="right")))
        return self._changes(self._second, 0, split) + self._changes(self._first, split, end)

    def _changes(
        self, version: Repaired, start: int, stop: int
    ) -> list[tuple[int, float, float, str]]:
        faults, values = version.faults[start:stop], version.values[start:stop]
        changed = (faults != Fault.NONE) & ~((faults == Fault.GAP) & np.isnan(values))
        return [
            (at, self.raw[at], version.values[at], version.method(at))
            for at in (np.flatnonzero(changed) + start).tolist()
        ]


def checked(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its series in name order, its rows in time order and nothing empty."""
    if "time" in table.columns:
        raise PricecastError(
            'The table has "time" as a column. Make it the index: '
            'table.set_index(pd.to_datetime(table.pop("time"), utc=True)).'
        )
    if table.empty:
        return pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC", name="time"))
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.tz is None:
        raise PricecastError("The table's index must hold times with a time zone.")
    if table.index.hasnans or table.index.has_duplicates or table.columns.has_duplicates:
        raise PricecastError("The table has a blank or repeated time, or a repeated series.")
    for name, column in table.items():
        if not isinstance(name, str) or not pd.api.types.is_numeric_dtype(column):
            raise PricecastError(f"Column {name!r} is not a named numeric series. Drop it.")
    table = table.astype(float).dropna(how="all").dropna(how="all", axis=1)
    return table.tz_convert("UTC").sort_index().sort_index(axis=1)
