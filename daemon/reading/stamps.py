"""What the time cells of each row say, before any zone is applied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from .clocks import HOUR, Clock, parse_clock, parse_labels, ranged
from .context import Remarks
from .dates import exchanged, read_dates, split_stamp
from .errors import Unreadable, setting
from .settings import DateOrder
from .table import Column, Integers, Table, text_column
from .time_columns import TimeColumns
from .time_headers import date_order_in
from .zones import offset_of

_TEN_WIDE = r"^(\d{4}-\d\d-\d\d|\d\d[./]\d\d[./]\d{4})[T ][\d:.]{4,18}(Z|[-+]\d\d:?\d\d)?$"

T = TypeVar("T")
# A column's distinct items, and each row's place among them: each is parsed only once.
Coded = tuple[list[T], Integers]


@dataclass(frozen=True)
class Stamps:
    days: Integers  # since 1970
    clocks: Coded[Clock]
    numbers: Integers | None = None  # of hours or periods, if the file has them instead
    dates_only: bool = False

    def each(self, value: Callable[[Clock], int | None], absent: int) -> Integers:
        clocks, codes = self.clocks
        found = [absent if (number := value(clock)) is None else number for clock in clocks]
        return np.array(found)[codes]


def read_stamps(
    table: Table, found: TimeColumns, order: DateOrder | None, remarks: Remarks
) -> Stamps:
    column = table.columns[found.date]
    dates, times, end_dates, end_times = _split(column, table)
    order = order or date_order_in(column.header)
    days = _days(dates, end_dates[0], order, column, table, remarks)
    if found.within_day is None:
        clocks = _clocks(times, column, table)
    else:
        labels, codes = read_labels(table.columns[found.within_day], table)
        if not isinstance(labels[0], Clock):
            return Stamps(days, ([Clock()], np.zeros_like(codes)), np.array(labels)[codes])
        clocks = labels, codes

    if all(end_dates[0]):
        clocks = _combined(clocks, _clocks(end_times, column, table), ranged)
    elif found.end is not None and (end := table.columns[found.end]).filled().all():
        if found.within_day is None:
            clocks = _combined(clocks, _clocks(_split(end, table)[1], end, table), ranged)
        else:
            clocks = _combined(clocks, read_labels(end, table), ranged)
    if found.zone is not None:
        clocks = _combined(clocks, table.columns[found.zone].distinct(), _with_zone)
    return Stamps(days, clocks, dates_only=found.within_day is None and not any(times[0]))


def read_labels(column: Column, table: Table) -> Coded[Any]:
    """A column of times of day, or of numbers."""
    texts, codes = column.distinct()
    return _complete(parse_labels(texts), codes, column, table, "a time of day or a period"), codes


def _complete(
    items: Sequence[T | None],
    codes: Integers,
    column: Column,
    table: Table,
    kind: str,
    more: str = "",
) -> list[T]:
    bad = np.array([item is None for item in items])[codes]
    if bad.any():
        raise Unreadable(
            f"{column.cell(bad.argmax())[:60]!r} under {column.header!r} is not {kind}. "
            f"Correct or remove the row{more}.",
            table.line(bad),
        )
    return [item for item in items if item is not None]


def _split(column: Column, table: Table) -> list[Coded[str]]:
    if column.matches(_TEN_WIDE).all():
        # The usual case, where cutting all cells at once is much quicker than matching each.
        cuts = ((0, 10), (10, 60), (0, 0), (0, 0))
        parts = (pc.ascii_lower(pc.utf8_slice_codeunits(column.text, *cut)) for cut in cuts)
        return [text_column(part).distinct() for part in parts]
    texts, codes = column.distinct()
    stamps = _complete([split_stamp(text) for text in texts], codes, column, table, "a date")
    coded = [pd.factorize(np.array(part, dtype=object)) for part in zip(*stamps, strict=True)]
    return [(list(distinct), inner[codes]) for inner, distinct in coded]


def _days(
    dates: Coded[str],
    end_dates: list[str],
    order: DateOrder | None,
    column: Column,
    table: Table,
    remarks: Remarks,
) -> Integers:
    texts, codes = dates
    # A range that ends on the next day can show which number is the day.
    evidence = list(dict.fromkeys(texts + [text for text in end_dates if text]))
    read = read_dates(evidence, order, int(table.lines[0]), remarks.doubts)[: len(texts)]
    more = f", or set {setting('date_order', 'dmy', 'mdy')}"
    days = np.array(_complete(read, codes, column, table, "a date like the others", more))
    return _unexchanged(days, len(codes) > len(days), remarks)[codes]


def _unexchanged(days: Integers, within_days: bool, remarks: Remarks) -> Integers:
    """Excel in the wrong locale turns days 1 to 12 into other dates and leaves the rest alone."""
    undone = np.array([exchanged(int(day)) for day in days])
    jumps, jumps_left = ((np.abs(np.diff(some)) > 1).sum() for some in (days, undone))
    if not within_days or jumps < 2 + 4 * jumps_left:
        return days
    # Only days after the 12th, which cannot have moved, prove where the others belong.
    proven = pd.to_datetime(days, unit="D").day.max() > 12
    remarks.doubts.append(
        "on days 1 to 12 the dates look to have day and month exchanged, as after Excel in another "
        f"locale. They were {'put right by the order of the rows' if proven else 'left so'}. "
        "Export the file again."
    )
    return undone if proven else days


def _clocks(times: Coded[str], column: Column, table: Table) -> Coded[Clock]:
    texts, codes = times
    clocks = [parse_clock(text) for text in texts]
    ranges = [clock.length <= HOUR for clock in clocks if clock and clock.length]
    if not all(ranges) or (len(ranges) < 3 and any(text.startswith("t") for text in texts)):
        clocks = [parse_clock(text, tight_ranges=False) for text in texts]
    return _complete(clocks, codes, column, table, "a date and a time"), codes


def _combined(
    clocks: Coded[Clock], others: Coded[T], join: Callable[[Clock, T], Clock]
) -> Coded[Clock]:
    count = len(others[0])
    pairs, codes = np.unique(clocks[1] * count + others[1], return_inverse=True)
    return [join(clocks[0][pair // count], others[0][pair % count]) for pair in pairs], codes


def _with_zone(clock: Clock, zone: str) -> Clock:
    if clock.offset is not None:
        return clock
    return replace(clock, offset=offset_of(zone.lower()), tag=zone.lower())
