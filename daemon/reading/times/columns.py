"""Which columns tell the time."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import NoTable, Unreadable, listing, mapping
from ..settings import ISSUED_AT, ReadSettings
from ..state import ReadState
from ..table import Column, Mask, Table, mostly, text_column, words
from ..values.series_names import mapped_series
from ..values.vocabulary import recognise
from .dates import date_within, is_date, split_timestamp
from .headers import names_issue_time, names_time, part_named, says_written, stated_edge
from .row_per_day import Slots, find_slots
from .time_of_day import TimeOfDay, parse_labels, parse_time
from .zones import ZONE_OF, offset_of, zone_within


@dataclass(frozen=True)
class TimeColumns:
    """Places in a table's columns."""

    date: int  # with or without the time of day
    about_time: frozenset[int]  # every such column, used or not
    slots: Slots | None  # of a table with a row for each day
    within_day: int | None  # a time of day, or the number of an hour or a period
    within_hour: int | None  # minutes, or the number of a quarter
    end: int | None
    zone: int | None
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
    titles = [line for line in table.title if not says_written(line)]
    if any(_holds_labels(column, state.settings) for column in candidates):
        if headings := [line for line in titles if is_date(line)]:
            return _under_headings(table, headings[-1])
        for text in (" ".join(titles), table.sheet, state.file_name):
            if day := date_within(text):
                state.notes.append(f"no column has a date, so it was taken from {text[:80]!r}.")
                return _with_dates(table, pa.repeat(day, len(table)))
    headers = [column.header for column in table.columns if column.header]
    raise NoTable(
        f"none of the columns {listing(headers)} holds dates with a year. Write them as "
        f"2025-01-31; or, if they are Excel's day numbers, set {mapping('HEADER', 'time')}."
    )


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
    dates = [c for c in candidates if _holds_dates(c, settings)]
    rest = [] if slots else [c for c in candidates if c not in dates]
    labels = [c for c in rest if _holds_labels(c, settings)]
    zones = [c for c in table.columns if _holds_zones(c)]
    issued = [c for c in table.columns if _holds_issue_times(c, settings)]
    about_time = {*dates, *labels, *zones, *issued}
    about_time.update(c for c in candidates if names_time(c.header))

    date, end = _date_and_end(_prefer_chosen(dates, settings))
    if any(time.seconds for time in _sampled_times(date)):
        labels = []
    elif not labels:
        labels = [c for c in rest if c not in about_time and _counts_through_days(c, date)]
    within_day = within_hour = None
    if labels:
        within_day, within_hour, end = _label_roles(_prefer_chosen(labels, settings))

    place = table.columns.index
    optional = (within_day, within_hour, end, next(iter(zones), None), next(iter(issued), None))
    return TimeColumns(
        place(date),
        frozenset(map(place, about_time.union(labels))).difference(slots.places if slots else ()),
        slots,
        *(None if column is None else place(column) for column in optional),
    )


def _date_and_end(dates: list[Column]) -> tuple[Column, Column | None]:
    """The column that best names each interval, and another that names its end."""
    most = max(map(Column.variety, dates))
    varied = [column for column in dates if column.variety() > most / 2]

    def merit(column: Column) -> tuple[bool, ...]:
        has_offsets = any(time.offset is not None for time in _sampled_times(column))
        exact = has_offsets or str(zone_within(column.header)) == "UTC"
        return not says_written(column.header), column in varied, not _is_end(column), exact

    date = max(dates, key=merit)
    _check_one_block(date, dates)
    return date, None if _is_end(date) else next(filter(_is_end, varied), None)


def _label_roles(labels: list[Column]) -> tuple[Column, Column | None, Column | None]:
    """The columns for the place in the day, the place in the hour, and the interval's end."""
    labels = [column for column in labels if column.variety() > 1] or labels
    if times := [column for column in labels if _holds_times(column)]:
        start = min(times, key=_is_end)
        return start, None, next((c for c in times if c is not start and _is_end(c)), None)
    hours = [column for column in labels if part_named(column.header) == "hour"]
    finest = max(labels, key=Column.variety)
    if not hours or finest.variety() > 26:
        return finest, None, None
    return hours[0], next((c for c in labels if c.variety() <= 12 and c not in hours), None), None


def _is_end(column: Column) -> bool:
    return stated_edge(column.header) == "end"


def _check_one_block(date: Column, dates: list[Column]) -> None:
    def name(column: Column) -> str:
        return words(column.header).rstrip(" 0123456789")

    if any(name(other) == name(date) and not other.text.equals(date.text) for other in dates):
        raise Unreadable(
            f"several columns named {date.header!r} hold different times, so several tables seem "
            "to stand side by side. Put each on a sheet or in a file of its own."
        )


def _counts_through_days(column: Column, dates: Column) -> bool:
    """Whether a column is the number of an hour or a period, whatever its header says."""
    if recognise(column.header):
        return False
    if column.variety() > 101 or not column.matches(r"^\d{1,3}$").all():
        return False
    numbers = np.unique(column.text.cast(pa.int64()))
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


def _holds_dates(column: Column, settings: ReadSettings) -> bool:
    sample = column.sample(40)
    if names_time(column.header) or mapped_series(settings, column.header) == "time":
        return mostly([split_timestamp(cell) is not None for cell in sample])
    # Eight digits may be a load in kW; they are a date only if every one is.
    flags = [is_date(cell) for cell in sample]
    return mostly(flags) and (all(flags) or not sample[0].isdecimal())


def _holds_labels(column: Column, settings: ReadSettings) -> bool:
    if part_named(column.header) in ("year", "month", "day"):
        return False
    sample = column.sample(40)
    if names_time(column.header) or mapped_series(settings, column.header) == "time":
        return mostly([label is not None for label in parse_labels(sample)])
    return mostly([":" in cell and parse_time(cell) is not None for cell in sample])


def _holds_times(column: Column) -> bool:
    return any(isinstance(label, TimeOfDay) for label in parse_labels(column.distinct()[0][:400]))


def _holds_zones(column: Column) -> bool:
    """Tags or offsets. A bare "+1" or "z" might be anything."""
    cells = [cell.lower() for cell in column.sample(40)]
    offsets = {c for c in cells if re.search(":|utc|gmt", c) and offset_of(c) is not None}
    return bool(cells) and all(cell in ZONE_OF or cell in offsets for cell in cells)


def _sampled_times(column: Column) -> list[TimeOfDay]:
    cells = column.sample(41) + column.text[:5].to_pylist()
    stamps = filter(None, map(split_timestamp, cells))
    return list(filter(None, (parse_time(stamp[1], tight_ranges=False) for stamp in stamps)))
