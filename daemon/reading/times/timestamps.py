"""What the time cells of each row say, before any zone is applied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ..errors import Unreadable, setting
from ..state import ReadState
from ..table import Column, Integers, Table, text_column
from .columns import TimeColumns
from .dates import all_exist, exchanged, read_dates, split_timestamp
from .headers import date_order_in
from .time_of_day import HOUR, TimeOfDay, as_range, parse_labels, parse_time
from .zones import offset_of

_TEN_WIDE = r"^(\d{4}-\d\d-\d\d|\d\d[./]\d\d[./]\d{4})[T ][\d:.]{4,18}(Z|[-+]\d\d:?\d\d)?$"

T = TypeVar("T")
# A column's distinct items, and each row's place among them: each is parsed only once.
Coded = tuple[Sequence[T], Integers]


@dataclass(frozen=True)
class Timestamps:
    days: Integers  # since 1970
    clocks: Coded[TimeOfDay]
    numbers: Integers | None = None  # of hours or periods, if the file has them instead
    dates_only: bool = False

    def each(self, value: Callable[[TimeOfDay], int | None], absent: int) -> Integers:
        clocks, codes = self.clocks
        found = [absent if (number := value(clock)) is None else number for clock in clocks]
        return np.array(found)[codes]


def read_timestamps(table: Table, found: TimeColumns, state: ReadState) -> Timestamps:
    column = table.columns[found.date]
    dates, times, end_dates, end_times = _split(column, table)
    # A range that ends on the next day can show which number is the day.
    days = _days(dates, end_dates[0], column, table, state)
    days = _unexchanged(days, len(table) > len(days), state)[dates[1]]
    if found.within_day is None:
        clocks = _times_of_day(times, column, table)
    else:
        labels, codes = read_labels(table.columns[found.within_day], table)
        if not isinstance(labels[0], TimeOfDay):
            return Timestamps(days, ([TimeOfDay()], np.zeros_like(codes)), np.array(labels)[codes])
        clocks = labels, codes

    if all(end_dates[0]):
        clocks = _combined(clocks, _times_of_day(end_times, column, table), as_range)
    elif found.end is not None and (end := table.columns[found.end]).filled().all():
        dated = found.within_day is None
        ends = (
            _times_of_day(_split(end, table)[1], end, table) if dated else read_labels(end, table)
        )
        clocks = _combined(clocks, ends, as_range)
    if found.zone is not None:
        clocks = _combined(clocks, table.columns[found.zone].distinct(), _with_zone)
    return Timestamps(days, clocks, dates_only=found.within_day is None and not any(times[0]))


def read_moments(table: Table, place: int, beside: int, state: ReadState) -> Timestamps:
    """A column of single moments. The dates `beside` it help to tell day from month."""
    column = table.columns[place]
    dates, times, _, _ = _split(column, table)
    days = _days(dates, _split(table.columns[beside], table)[0][0], column, table, state)
    parsed = [parse_time(text, tight_ranges=False) for text in times[0]]
    clocks = _complete((parsed, times[1]), column, table, "a date and a time")
    return Timestamps(days[dates[1]], clocks, dates_only=not any(times[0]))


def read_labels(column: Column, table: Table) -> Coded[Any]:
    """A column of times of day, or of numbers."""
    texts, codes = column.distinct()
    return _complete((parse_labels(texts), codes), column, table, "a time of day or a period")


def _complete(
    parsed: Coded[T | None], column: Column, table: Table, kind: str, remedy: str = ""
) -> Coded[T]:
    """Refuse the first row whose cell could not be parsed."""
    items, codes = parsed
    if (bad := np.array([item is None for item in items])[codes]).any():
        raise Unreadable(
            f"{column.cell(bad.argmax())[:60]!r} under {column.header!r} is not {kind}. "
            f"Correct or remove the row{remedy}.",
            table.line(bad),
        )
    return [item for item in items if item is not None], codes


def _split(column: Column, table: Table) -> list[Coded[str]]:
    if column.matches(_TEN_WIDE).all():
        # The usual case, where cutting all cells at once is much quicker than matching each.
        cuts = ((0, 10), (10, 60), (0, 0), (0, 0))
        parts = (pc.ascii_lower(pc.utf8_slice_codeunits(column.text, *cut)) for cut in cuts)
        return [text_column(part).distinct() for part in parts]
    texts, codes = column.distinct()
    stamps, _ = _complete((list(map(split_timestamp, texts)), codes), column, table, "a date")
    coded = [pd.factorize(np.array(part, dtype=object)) for part in zip(*stamps, strict=True)]
    return [(list(distinct), inner[codes]) for inner, distinct in coded]


def _days(
    dates: Coded[str], others: Sequence[str], column: Column, table: Table, state: ReadState
) -> Integers:
    """Each distinct date's day. The `others` are written in the same order."""
    texts, codes = dates
    order = state.settings.date_order or date_order_in(column.header)
    # A provider's order gives way where a spreadsheet has rewritten the dates.
    if not order and (usual := state.provider.date_order) and all_exist(texts, usual):
        order = usual
    evidence = list(dict.fromkeys([*texts, *filter(None, others)]))
    read = read_dates(evidence, order, column.header, int(table.lines[0]), state)[: len(texts)]
    remedy = f", or set {setting('date_order', 'dmy', 'mdy')}"
    days, _ = _complete((read, codes), column, table, "a date like the others", remedy)
    return np.array(days)


def _unexchanged(days: Integers, within_days: bool, state: ReadState) -> Integers:
    """Excel in the wrong locale turns days 1 to 12 into other dates and leaves the rest alone."""
    undone = np.array([exchanged(int(day)) for day in days])
    jumps, jumps_left = ((np.abs(np.diff(some)) > 1).sum() for some in (days, undone))
    if not within_days or jumps < 2 + 4 * jumps_left:
        return days
    # Only days after the 12th, which cannot have moved, prove where the others belong.
    proven = pd.to_datetime(days, unit="D").day.max() > 12
    state.warnings.append(
        "on days 1 to 12 the dates look to have day and month exchanged, as after Excel in another "
        f"locale. They were {'put right by the order of the rows' if proven else 'left so'}. "
        "Export the file again."
    )
    return undone if proven else days


def _times_of_day(times: Coded[str], column: Column, table: Table) -> Coded[TimeOfDay]:
    texts, codes = times
    clocks = [parse_time(text) for text in texts]
    ranges = [clock.length <= HOUR for clock in clocks if clock and clock.length]
    if not all(ranges) or (len(ranges) < 3 and any(text.startswith("t") for text in texts)):
        clocks = [parse_time(text, tight_ranges=False) for text in texts]
    return _complete((clocks, codes), column, table, "a date and a time")


def _combined(
    clocks: Coded[TimeOfDay], others: Coded[T], join: Callable[[TimeOfDay, T], TimeOfDay]
) -> Coded[TimeOfDay]:
    count = len(others[0])
    pairs, codes = np.unique(clocks[1] * count + others[1], return_inverse=True)
    return [join(clocks[0][pair // count], others[0][pair % count]) for pair in pairs], codes


def _with_zone(clock: TimeOfDay, zone: str) -> TimeOfDay:
    if clock.offset is not None:
        return clock
    signed = f"+{zone}" if zone[:1].isdigit() else zone.lower()
    return replace(clock, offset=offset_of(signed), tag=zone.lower())
