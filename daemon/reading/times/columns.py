"""Which columns tell the time."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import NoTable, Unreadable, listing, mapping
from ..settings import ISSUED_AT, ReadSettings, StartOrEnd
from ..state import ReadState
from ..table import Column, Mask, Table, mostly, text_column, words
from ..values.series_names import mapped_key, mapped_series
from ..values.vocabulary import recognise
from .dates import dates_within, is_date, same_date, split_timestamp
from .headers import (
    names_clock_change,
    names_issue_time,
    names_time,
    names_zone,
    part_named,
    says_written,
)
from .roles import date_and_end, edge_shown, label_roles, sampled_times
from .row_per_day import Slots, find_slots
from .time_of_day import parse_labels, parse_time
from .zones import ZONE_OF, offset_of

_CLOSING_ROWS = 5  # of totals and notes, which are dropped only once the time is found


@dataclass(frozen=True)
class TimeColumns:
    """Places in a table's columns."""

    date: int  # with or without the time of day
    about_time: frozenset[int]  # every such column, used or not
    slots: Slots | None  # of a table with a row for each day
    edge: StartOrEnd | None  # of the date's times, where another column shows it
    within_day: int | None  # a time of day, or the number of an hour or a period
    within_hour: int | None  # minutes, or the number of a quarter
    end: int | None
    zone: int | None
    flag: int | None  # of summer time, or of the doubled hour
    issued: int | None  # the moment from which the row is known


def with_date_column(table: Table, state: ReadState) -> Table:
    """Add a column of dates where the table has them in parts, or only in its title or name."""
    candidates = _candidates(table, state.settings)
    if any(_holds_dates(column, state.settings) for column in candidates):
        return table
    parts = {part_named(column.header): column.text for column in table.columns}
    if {"year", "month", "day"} <= set(parts):
        joined = pc.binary_join_element_wise(parts["year"], parts["month"], parts["day"], "-")
        return _with_dates(table, joined)
    slots = find_slots([column.header for column in table.columns])
    if slots or any(_holds_labels(column, state.settings) for column in candidates):
        if headings := [line for line in table.title if _is_heading(line)]:
            return _under_headings(table, headings[-1])
        for lines in (table.title, [table.sheet], [state.file_name]):
            if same_date(days := [day for line in lines for day in dates_within(line)]):
                state.notes.append(f"no column has a date, so {days[0]!r} was taken for all rows.")
                return _with_dates(table, pa.repeat(days[0], len(table)))
    check_chosen(table, state.settings)
    headers = listing([column.header for column in table.columns if column.header])
    remedy = "Write them as 2025-01-31, or put the one day in the file's name, as in 2025-01-31.csv"
    for column in candidates[:2]:
        if mostly([split_timestamp(cell) is not None for cell in column.sample(40)]):
            remedy += f"; or, if these count days or seconds, set {mapping(column.header, 'time')}"
            break
    raise NoTable(
        f"none of the columns {headers} holds dates with a year, and no title gives their one "
        f"date. {remedy}."
    )


def check_chosen(table: Table, settings: ReadSettings) -> None:
    """Before advising to map a column to the time, see whether that has been tried."""
    for column in table.columns:
        chosen = mapped_series(settings, column.header) == "time" and column.filled().any()
        if chosen and not (_holds_dates(column, settings) or _holds_labels(column, settings)):
            raise Unreadable(
                f"{column.sample(1)[0][:60]!r} under {column.header!r} is no form of time that is "
                "known. Write times as 2025-01-31 13:00, and periods as numbers from 1.",
                table.line(column.filled()),
            )


def _is_heading(line: str) -> bool:
    """Whether a line is one day and nothing else."""
    stamp = split_timestamp(line)
    return bool(stamp and stamp[2] in ("", stamp[0]) and is_date(line) and not says_written(line))


def _with_dates(table: Table, dates: pa.Array) -> Table:
    return replace(table, columns=[*table.columns, text_column(dates, header="date")])


def _under_headings(table: Table, first: str) -> Table:
    """Each day's rows stand under a row that holds only its date."""
    column = table.columns[0]
    texts, codes = column.distinct()
    alone = ~np.any([other.filled() for other in table.columns[1:]], axis=0)
    heading = alone & np.array([is_date(text) for text in texts])[codes]
    dates = pa.array([first, *column.text.filter(heading).to_pylist()]).take(heading.cumsum())
    return _with_dates(table, dates).keep(~heading)


def find_time_columns(table: Table, settings: ReadSettings) -> TimeColumns:
    """A label is a time of day, or the number of an hour or a period, in a column of its own."""
    slots = find_slots([column.header for column in table.columns])
    candidates = _candidates(table, settings)
    flags = [c for c in candidates if names_clock_change(c.header) and c.variety() <= 3]
    dates = [c for c in candidates if _holds_dates(c, settings)]
    rest = [] if slots else [c for c in candidates if c not in dates + flags]
    zones = [c for c in candidates if _holds_zones(c) and not mapped_key(c.header, settings.where)]
    labels = [c for c in rest if c not in zones and _holds_labels(c, settings)]
    issued = [c for c in table.columns if _holds_issue_times(c, settings)]
    about_time = {*dates, *labels, *zones, *flags, *issued}
    about_time.update(c for c in candidates if _is_about_time(c, settings))

    date, end = date_and_end(_prefer_chosen(dates, settings))
    edge = None
    if any(time.seconds for time in sampled_times(date)):
        edge, labels = edge_shown(date, labels), []
    elif not labels:
        labels = [c for c in rest if c not in about_time and _counts_through_days(c, date)]
    within_day = within_hour = None
    if labels:
        within_day, within_hour, end = label_roles(_prefer_chosen(labels, settings), date)

    place = table.columns.index
    firsts = (next(iter(some), None) for some in (zones, flags, issued))
    places = [None if c is None else place(c) for c in (within_day, within_hour, end, *firsts)]
    taken = frozenset(map(place, about_time.union(labels)))
    return TimeColumns(
        place(date), taken.difference(slots.places if slots else ()), slots, edge, *places
    )


def _counts_through_days(column: Column, dates: Column) -> bool:
    """Whether a column is the number of an hour or a period, whatever its header says."""
    if recognise(column.header):
        return False
    if column.variety() > 101 + _CLOSING_ROWS:
        return False
    numbered = column.matches(r"^\d{1,3}$")
    if not numbered[:-_CLOSING_ROWS].all() or not numbered.any():
        return False
    numbers = np.unique(column.text.filter(numbered).cast(pa.int64()))
    whole_day = any(abs(len(numbers) - count) <= count / 24 for count in (24, 48, 96))
    first_day = column.take(np.flatnonzero(dates.equals(dates.cell(0))))
    changes = first_day.variety() > 1
    return bool(whole_day and changes and numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def timed_rows(table: Table, found: TimeColumns) -> Mask:
    """Rows whose time cells are not mere words."""
    places = [found.date] if found.within_day is None else [found.date, found.within_day]
    timed = [table.columns[place].matches(r"^\D{0,24}\d") for place in places]
    texts, codes = table.columns[found.date].distinct()
    worded = np.flatnonzero(~text_column(pa.array(texts)).matches(r"^\d"))
    remarks = [code for code in worded if split_timestamp(texts[code]) is None]
    return np.asarray(np.all(timed, axis=0) & ~np.isin(codes, remarks))


def _candidates(table: Table, settings: ReadSettings) -> list[Column]:
    free = [c for c in table.columns if mapped_series(settings, c.header) in (None, "time")]
    return [column for column in free if not _holds_issue_times(column, settings)]


def _holds_issue_times(column: Column, settings: ReadSettings) -> bool:
    chosen = mapped_series(settings, column.header)
    return names_issue_time(column.header) if chosen is None else chosen == ISSUED_AT


def _prefer_chosen(columns: list[Column], settings: ReadSettings) -> list[Column]:
    return [c for c in columns if mapped_series(settings, c.header) == "time"] or columns


def _is_about_time(column: Column, settings: ReadSettings) -> bool:
    return names_time(column.header) or mapped_series(settings, column.header) == "time"


def _holds_dates(column: Column, settings: ReadSettings) -> bool:
    sample = column.sample(40)
    if _is_about_time(column, settings):
        return mostly([split_timestamp(cell) is not None for cell in sample])
    # Eight digits may be a load in kW; they are a date only if every one is.
    flags = [is_date(cell) for cell in sample]
    return mostly(flags) and (all(flags) or not sample[0].isdecimal())


def _holds_labels(column: Column, settings: ReadSettings) -> bool:
    if part_named(column.header) in ("year", "month", "day"):
        return False
    sample = column.sample(40)
    if _is_about_time(column, settings):
        return mostly([label is not None for label in parse_labels(sample)])
    return mostly([":" in cell and parse_time(cell) is not None for cell in sample])


def _holds_zones(column: Column) -> bool:
    """Tags or offsets. Unless its header says so, "WEST" is a region, and "+1" anything."""
    cells = {cell.lower() for cell in column.sample(40)}
    if not cells:
        return False
    if names_zone(column.header) or names_clock_change(column.header):
        # A bare number is an offset only under that name: elsewhere it is a code or a flag.
        sign = "+" if "offset" in words(column.header) else ""
        signed = {f"{sign}{cell}" if cell[0].isdigit() else cell for cell in cells}
        return all(cell in ZONE_OF or offset_of(cell) is not None for cell in signed)
    if cells <= ZONE_OF.keys():
        return len(cells) == 2 and len({ZONE_OF[cell] for cell in cells}) == 1
    return all(re.search(":|utc|gmt", cell) and offset_of(cell) is not None for cell in cells)
