"""Notices a file that matches other values of its source only when it is moved in time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..reading.errors import setting
from ..reading.reader import Reading, newest_values
from .protocol import Pull

_HOUR = 3600
_ZONES_APART = [hours * _HOUR for hours in range(1, 15)]
_FEWEST_VALUES = 6
_MOST_COMPARED = 3  # files; cumulative exports all overlap


@dataclass(frozen=True)
class Shift:
    message: str
    refuses: bool  # else it is a warning


def find_shifts(readings: Mapping[str, Reading], new: set[str], request: Pull) -> dict[str, Shift]:
    """For the `new` among the files of one pull, whatever the order of their names.

    A file that only leaves its convention open is refused, as it would undo values that are right.
    """

    def doubt(name: str) -> tuple[bool, bool, int]:
        return name in new, readings[name].conventions.assumes_starts, -len(readings[name].table)

    shifts = {}
    trusted: list[tuple[str, pd.DataFrame]] = []
    spans = np.empty((len(readings), 2), dtype=np.int64)
    for name in sorted(readings, key=doubt):
        table = newest_values(readings[name].table)
        first, last = _seconds(table)[[0, -1]]
        near = (spans[: len(trusted), 0] <= last) & (spans[: len(trusted), 1] >= first)
        others = dict(trusted[place] for place in np.flatnonzero(near)[:_MOST_COMPARED])
        if name in new and request.marks:
            # What is stored from a file that has just been read again is about to be replaced.
            stored = request.stored(table)
            others |= {
                key: its for key, its in stored.items() if key == name or key not in readings
            }
        found = next(_shifts(table, others), None) if name in new else None
        if found:
            refuses = readings[name].conventions.assumes_starts and found[0] != name
            shifts[name] = Shift(_describe(name, *found, refuses), refuses)
        if name not in shifts or not shifts[name].refuses:
            spans[len(trusted)] = first, last
            trusted.append((name, table))
    return shifts


def _shifts(
    table: pd.DataFrame, others: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, str, int]]:
    """The other file, the series, and the seconds by which the table must move to match it."""
    for key, other in others.items():
        for series in table.columns.intersection(other.columns):
            if lag := _lag(table[series].dropna(), other[series].dropna()):
                yield key, series, lag


def _lag(new: "pd.Series[float]", old: "pd.Series[float]") -> int | None:
    times, values = _seconds(new), new.to_numpy()
    old = old.set_axis(_seconds(old))
    in_place = old.reindex(times).to_numpy()
    differs = ~np.isnan(in_place) & ~np.isclose(values, in_place)
    # A ramp that was raised by a constant only looks as if it had been moved.
    if len(np.unique((values - in_place)[differs].round(6))) < _FEWEST_VALUES // 2:
        return None
    for size in dict.fromkeys([int(np.diff(times).min()), *_ZONES_APART]):
        for lag in (-size, size):
            moved = old.reindex(times + lag).to_numpy()
            # Only where the series changes can one place be told from the other.
            telling = ~np.isnan(moved + in_place) & ~np.isclose(moved, in_place)
            if telling.sum() >= _FEWEST_VALUES and np.isclose(values, moved)[telling].mean() > 0.9:
                return lag
    return None


def _seconds(values: "pd.DataFrame | pd.Series[float]") -> np.ndarray:
    return pd.DatetimeIndex(values.index).as_unit("s").astype("int64").to_numpy()


def _describe(name: str, other: str, series: str, lag: int, refuses: bool) -> str:
    whose = "its earlier values" if other == name else other or "the stored values"
    found = (
        f"{name}: {series} matches {whose} only when shifted {abs(lag) // 60} minutes "
        f"{'earlier' if lag < 0 else 'later'}, so one of them has its times wrong."
    )
    if not refuses:
        return f"{found} It was read as it stands. Take the wrong one out with `data forget`."
    return (
        f"{found} It was not read. Correct its times, or give it a source of its own with "
        f"{setting('stamps', 'end')} or {setting('timezone', 'ZONE')}. If it is the right one, "
        "take the other out with `data forget`."
    )
