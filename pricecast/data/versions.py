"""A series' values over time: each counts from a moment on, until the next replaces it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers

NEVER = np.iinfo(np.int64).max
SECOND = 10**9
_CLOCK_BITS = 35  # hold the seconds of any pandas timestamp


class Versions:
    """`size` intervals, a row a version. Of two from one moment, the later row counts."""

    def __init__(self, size: int, cells: Integers, known_at: Integers, values: Floats) -> None:
        known_at = -(-known_at // SECOND) * SECOND
        keys = _keys(cells, known_at)
        order = np.argsort(keys, kind="stable")
        order = order[np.diff(keys[order], append=NEVER) > 0]
        # A version that changes nothing is dropped.
        now = values[order]
        before = np.where(np.diff(cells[order], prepend=-1) > 0, np.nan, np.roll(now, 1))
        order = order[(now != before) & ~(np.isnan(now) & np.isnan(before))]
        self.size = size
        self.cells, self.known_at, self.values = cells[order], known_at[order], values[order]
        self._keys = keys[order]
        # Nearly every question is settled by an interval's first and newest version.
        self.first, self.first_at = self._spread(np.diff(self.cells, prepend=-1) > 0)
        self.newest, self.newest_at = self._spread(np.diff(self.cells, append=size) > 0)

    def at(self, cells: Integers, moments: int | Integers) -> Floats:
        """NaN where nothing was known yet."""
        return self._look_up(lambda whole: whole[cells], cells, moments)

    def windows(
        self, start: int, stop: int, length: int, width: int, moments: int | Integers
    ) -> Floats:
        """(rows, length, width): for each day of `width` intervals, those that end with it."""
        if stop <= start:
            return np.empty((0, length, width))
        cells = np.arange((start - length + 1) * width, stop * width)
        cells[(cells < 0) | (cells >= self.size)] = self.size

        def slid(flat: NDArray) -> NDArray:  # type: ignore[type-arg]
            # As sliding_window_view, whose checks take longer than all the rest.
            strides = width * flat.itemsize, width * flat.itemsize, flat.itemsize
            return np.ndarray((stop - start, length, width), flat.dtype, flat, strides=strides)

        found = self._look_up(lambda whole: slid(whole[cells]), slid(cells), moments)
        return np.ascontiguousarray(found)

    def take(self, cells: Integers) -> "Versions":
        """These intervals, numbered anew."""
        bounds = np.searchsorted(self.cells, np.arange(self.size + 1))
        owners, rows = runs(bounds[cells], np.diff(bounds)[cells])
        return Versions(len(cells), owners, self.known_at[rows], self.values[rows])

    def merged(self, count: int, mean: Callable[[Floats], Floats]) -> "Versions":
        """Each `count` intervals as one, which has a new version whenever any of them has."""
        if count == 1:
            return self
        rows = np.unique(_keys(self.cells // count, self.known_at), return_index=True)[1]
        cells, known_at = self.cells[rows] // count, self.known_at[rows]
        parts = self.at(cells[:, None] * count + np.arange(count), known_at[:, None])
        return Versions(self.size // count, cells, known_at, mean(parts))

    def overruled(self, cells: Integers, values: Floats) -> "Versions":
        """With these values known all along."""
        kept = ~np.isin(self.cells, cells)
        return Versions(
            self.size,
            np.append(self.cells[kept], cells),
            np.append(self.known_at[kept], np.zeros_like(cells)),
            np.append(self.values[kept], values),
        )

    def _spread(self, rows: NDArray[np.bool_]) -> tuple[Floats, Integers]:
        """One version an interval. A last, empty interval stands for all that lie outside."""
        values, known_at = np.full(self.size + 1, np.nan), np.full(self.size + 1, NEVER)
        values[self.cells[rows]], known_at[self.cells[rows]] = (
            self.values[rows],
            self.known_at[rows],
        )
        return values, known_at

    def _look_up(
        self,
        pick: Callable[[NDArray], NDArray],  # type: ignore[type-arg]
        cells: Integers,
        moments: int | Integers,
    ) -> Floats:
        settled = pick(self.newest_at) <= moments
        values = np.where(settled, pick(self.newest), np.nan)
        earlier = ~settled & (pick(self.first_at) <= moments)
        if earlier.any():
            keys = _keys(cells[earlier], np.broadcast_to(moments, earlier.shape)[earlier])
            values[earlier] = self.values[np.searchsorted(self._keys, keys, side="right") - 1]
        return values


def runs(starts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """For runs of consecutive numbers: which run each number belongs to, and the numbers."""
    owners = np.repeat(np.arange(len(starts)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]


def _keys(cells: Integers, moments: Integers) -> Integers:
    """One number that sorts by interval, then by moment."""
    return (cells << _CLOCK_BITS) + moments // SECOND + (1 << _CLOCK_BITS - 1)
