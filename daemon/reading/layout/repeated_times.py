"""Rows that share a time."""

import numpy as np
import pandas as pd

from ..errors import Unreadable, listing, mapping, pairs, setting
from ..settings import ISSUED_AT, ReadSettings
from ..table import Integers, Table
from ..times.columns import TimeColumns, check_chosen
from ..times.daylight_saving import NO_TIME, iso_time
from ..times.time_of_day import parse_number
from ..values.numbers import is_number
from ..values.series_names import mapped_key

_REMEDY = setting("repeats", "first", "last")


def one_row_per_time(
    frame: pd.DataFrame, origins: Integers, table: Table, found: TimeColumns, settings: ReadSettings
) -> pd.DataFrame:
    """`frame` is indexed by UTC seconds, and `origins` has each of its rows' place in the table."""
    if frame.index.is_unique:
        return frame.sort_index()
    by_time = frame.groupby(level=frame.index.names)
    differs = (by_time.max() > by_time.min()).any(axis=1)
    if differs.any():
        first = frame.index[frame.index.isin(differs.index[differs])][:1]
        same = frame.index.isin(first)
        rows = origins[same]
        # A file of several nodes is no file of revisions, whatever `repeats` says.
        throughout = differs.mean() > 0.5
        if found.within_day is None and not found.slots:
            _check_periods(table.take(rows), found, settings)
        if throughout or settings.repeats is None:
            _check_one_subject(table, rows, found, throughout)
        if settings.repeats is None:
            raise _conflict(frame[same], rows, table, found)
    return by_time.first() if settings.repeats == "first" else by_time.last()


def _check_periods(same: Table, found: TimeColumns, settings: ReadSettings) -> None:
    """Rows of one date may be its periods, under a header that does not say so."""
    if len(same) >= 23:
        check_chosen(same, settings)
    if ":" in same.columns[found.date].cell(0) or len(same) < 3:
        return
    for column in same.columns:
        numbers = [parse_number(cell) for cell in column.text[:12].to_pylist()]
        counts = any(numbers == [*range(first, first + len(numbers))] for first in (0, 1))
        if counts and mapped_key(column.header, settings.columns) is None:
            raise Unreadable(
                f"{len(same)} rows have the same date. If {column.header!r} counts their hours or "
                f"periods, set {mapping(column.header, 'time')}; else choose rows with where "
                "(--where).",
                int(same.lines[1]),
            )


def _check_one_subject(table: Table, rows: Integers, found: TimeColumns, throughout: bool) -> None:
    """Refuse rows that differ in a name, or in a number that sorts the table into a few sets."""
    keys: dict[bytes, tuple[str, list[str]]] = {}
    for place, column in enumerate(table.columns):
        if place in found.about_time or not column.header or column.take(rows).variety() < 2:
            continue
        labels, codes = column.distinct()
        everywhere = column.take(rows).variety() > 0.8 * len(labels)
        numbered = throughout and everywhere and len(table) >= 3 * len(labels)
        if numbered or not any(map(is_number, column.take(rows).distinct()[0])):
            # Of columns that say the same, keep the one with the shortest header.
            known = keys.get(codes.tobytes())
            if known is None or len(column.header) < len(known[0]):
                keys[codes.tobytes()] = column.header, labels
    if keys:
        choices = "; ".join(f"{header} is {listing(labels)}" for header, labels in keys.values())
        first = {header: labels[0] for header, labels in keys.values()}
        raise Unreadable(
            f"one time has several rows, so it is ambiguous which to read: {choices}. "
            f"Choose with a row filter such as {pairs('where', '--where', first)}."
        )


def _conflict(same: pd.DataFrame, rows: Integers, table: Table, found: TimeColumns) -> Unreadable:
    lines = table.lines[rows]
    if len(rows) >= 23 and found.within_day is None:
        return Unreadable(
            f"{len(rows)} rows have the same time. If a column holds the hour or the period, "
            f"name it with {mapping('HEADER', 'time')}; else choose rows with where (--where).",
            int(lines[1]),
        )
    time, values = same.index.get_level_values("time")[0], same.to_numpy()
    other = next(n for n, row in enumerate(values) if not np.array_equal(row, values[0], True))
    return Unreadable(
        f"{iso_time(time)} UTC is repeated from line {lines[0]} with other values. Remove one "
        f"row, or set {_REMEDY}. If it is a doubled hour, set {setting('timezone', 'ZONE')}.",
        int(lines[other]),
    )


def merge_tables(frames: dict[str, pd.DataFrame], settings: ReadSettings) -> pd.DataFrame:
    """One table from those of several sheets, or of an archive's files."""
    if len(frames) == 1:
        return next(iter(frames.values()))
    if any(ISSUED_AT in frame.index.names for frame in frames.values()):
        frames = {place: _with_issue_times(frame) for place, frame in frames.items()}
    stacked = pd.concat(frames.values())
    by_time = stacked.groupby(level=stacked.index.names)
    differs = by_time.max() > by_time.min()
    if settings.repeats is None and differs.any(axis=None):
        series = differs.any().idxmax()
        first = differs.index[differs[series]][:1]
        time = first.get_level_values("time")[0]
        places = [p for p, frame in frames.items() if series in frame and first[0] in frame.index]
        raise Unreadable(
            f"{listing(places)} give different values for {series} at {iso_time(int(time))} UTC. "
            f"Choose one with {setting('sheet', 'NAME')}, or set {_REMEDY}."
        )
    return by_time.first() if settings.repeats == "first" else by_time.last()


def _with_issue_times(frame: pd.DataFrame) -> pd.DataFrame:
    if ISSUED_AT in frame.index.names:
        return frame
    return frame.assign(**{ISSUED_AT: NO_TIME}).set_index(ISSUED_AT, append=True)
