"""Which columns tell the time, and what their cells say."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .clocks import Clock, is_date, parse_clock, parse_labels
from .context import Remarks
from .dates import date_within, split_stamp
from .errors import NoTable, Unreadable, listing, mapping
from .naming import mapped_key
from .settings import ReadSettings
from .table import Column, Mask, Table, text_column, words
from .time_headers import names_time, part_named, says_end, says_written
from .vocabulary import understand
from .zones import ZONE_OF, offset_of, zone_within


@dataclass(frozen=True)
class TimeColumns:
    """Places in a table's columns."""

    date: int  # with or without the time of day
    others: frozenset[int]  # every column about time, used or not
    within_day: int | None = None  # a time of day, or the number of an hour or a period
    within_hour: int | None = None  # minutes, or the number of a quarter
    end: int | None = None
    zone: int | None = None


def with_date_column(
    table: Table, file_name: str, settings: ReadSettings, remarks: Remarks
) -> Table:
    """Add a column of dates where the table has them in parts, or only in its title or name."""
    if any(_holds_dates(column, settings) for column in table.columns):
        return table
    parts = {part_named(column.header): column.text for column in table.columns}
    if {"year", "month", "day"} <= set(parts):
        text = pc.binary_join_element_wise(parts["year"], parts["month"], parts["day"], "-")
        return replace(table, columns=[*table.columns, text_column(text, header="date")])
    titles = [line for line in table.title if not says_written(line)]
    if any(_holds_labels(column, settings) for column in table.columns):
        if headings := [line for line in titles if is_date(line)]:
            return _under_headings(table, headings[-1])
        for text in (" ".join(titles), table.sheet, file_name):
            if day := date_within(text):
                remarks.notes.append(f"no column has a date, so it was taken from {text[:80]!r}.")
                dates = text_column(pa.repeat(day, len(table)), header="date")
                return replace(table, columns=[*table.columns, dates])
    headers = [column.header for column in table.columns if column.header]
    raise NoTable(
        f"none of the columns {listing(headers)} holds dates with a year. Write them as "
        f"2025-01-31; or, if they are Excel's day numbers, set {mapping('HEADER', 'time')}."
    )


def _under_headings(table: Table, first: str) -> Table:
    """Each day's rows stand under a row that holds only its date."""
    column = table.columns[0]
    texts, codes = column.distinct()
    alone = ~np.any([other.filled() for other in table.columns[1:]], axis=0)
    heading = alone & np.array([is_date(text) for text in texts])[codes]
    dates = pa.array([first, *column.text.filter(heading).to_pylist()]).take(heading.cumsum())
    return replace(table, columns=[*table.columns, text_column(dates, header="date")]).keep(
        ~heading
    )


def find_time_columns(table: Table, settings: ReadSettings, by_day: bool) -> TimeColumns:
    columns = dict(enumerate(table.columns))
    dates = [place for place, column in columns.items() if _holds_dates(column, settings)]
    labels = [
        place
        for place, column in columns.items()
        if place not in dates and not by_day and _holds_labels(column, settings)
    ]
    zones = [place for place, column in columns.items() if _holds_zones(column)]
    named = [p for p, c in columns.items() if names_time(c.header) and _may_be_time(c, settings)]
    others = frozenset(dates + labels + zones + named)
    if any(_is_chosen(columns[place], settings) for place in dates):
        dates = [place for place in dates if _is_chosen(columns[place], settings)]
    if any(_is_chosen(columns[place], settings) for place in labels):
        labels = [place for place in labels if _is_chosen(columns[place], settings)]

    def variety(place: int) -> int:
        return len(columns[place].text.unique())

    def merit(place: int) -> tuple[bool, bool, bool, bool]:
        header = columns[place].header
        exact = _has_offsets(columns[place]) or str(zone_within(header)) == "UTC"
        varied = variety(place) > most / 2
        return not says_written(header), varied, not says_end(header), exact

    most = max(map(variety, dates))
    date = max(dates, key=merit)
    _check_one_block(columns[date], [columns[place] for place in dates])
    if not (labels or by_day or _has_clocks(columns[date])):
        free = [p for p, c in columns.items() if p not in others and _may_be_time(c, settings)]
        labels = [place for place in free if _counts_through_days(columns[place], columns[date])]
    found = TimeColumns(date, others.union(labels), zone=zones[0] if zones else None)
    if _has_clocks(columns[date]) or not labels:
        ends = [p for p in dates if says_end(columns[p].header) and variety(p) > most / 2]
        return replace(found, end=ends[0] if ends and not says_end(columns[date].header) else None)

    labels = [place for place in labels if variety(place) > 1] or labels
    clocks = [place for place in labels if _holds_clocks(columns[place])]
    if clocks:
        start = min(clocks, key=lambda place: says_end(columns[place].header))
        ends = [place for place in clocks if place != start and says_end(columns[place].header)]
        return replace(found, within_day=start, end=ends[0] if ends else None)
    hours = [place for place in labels if part_named(columns[place].header) == "hour"]
    finest = max(labels, key=variety)
    if not hours or variety(finest) > 26:
        return replace(found, within_day=finest)
    parts = [place for place in labels if variety(place) <= 12 and place not in hours]
    return replace(found, within_day=hours[0], within_hour=parts[0] if parts else None)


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
    if understand(column.header):
        return False
    if len(column.text.unique()) > 101 or not column.matches(r"^\d{1,3}$").all():
        return False
    numbers = np.unique(column.text.cast(pa.int64()))
    whole_day = any(abs(len(numbers) - count) <= count / 24 for count in (24, 48, 96))
    first_day = column.take(np.flatnonzero(dates.equals(dates.cell(0))))
    changes = len(first_day.text.unique()) > 1
    return bool(whole_day and changes and numbers[0] <= 1 and (np.diff(numbers) == 1).all())


def timed_rows(table: Table, found: TimeColumns) -> Mask:
    """Rows whose time cells are not mere words."""
    places = [found.date] if found.within_day is None else [found.date, found.within_day]
    timed = [table.columns[place].matches(r"^\D{0,24}\d") for place in places]
    texts, codes = table.columns[found.date].distinct()
    worded = np.flatnonzero(~text_column(pa.array(texts)).matches(r"^\d"))
    remarks = [code for code in worded if split_stamp(texts[code]) is None]
    return np.asarray(np.all(timed, axis=0) & ~np.isin(codes, remarks))


def _is_chosen(column: Column, settings: ReadSettings) -> bool:
    key = mapped_key(column.header, settings.columns)
    return key is not None and settings.columns[key] == "time"


def _may_be_time(column: Column, settings: ReadSettings) -> bool:
    return mapped_key(column.header, settings.columns) is None or _is_chosen(column, settings)


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= len(flags) > 0


def _holds_dates(column: Column, settings: ReadSettings) -> bool:
    sample = column.sample(40)
    if not _may_be_time(column, settings):
        return False
    if names_time(column.header) or _is_chosen(column, settings):
        return _mostly([split_stamp(cell) is not None for cell in sample])
    # Eight digits may be a load in kW; they are a date only if every one is.
    flags = [is_date(cell) for cell in sample]
    return _mostly(flags) and (all(flags) or not sample[0].isdecimal())


def _holds_labels(column: Column, settings: ReadSettings) -> bool:
    if not _may_be_time(column, settings) or part_named(column.header) in ("year", "month", "day"):
        return False
    sample = column.sample(40)
    if names_time(column.header) or _is_chosen(column, settings):
        return _mostly([label is not None for label in parse_labels(sample)])
    return _mostly([":" in cell and parse_clock(cell) is not None for cell in sample])


def _holds_clocks(column: Column) -> bool:
    return any(isinstance(label, Clock) for label in parse_labels(column.distinct()[0][:400]))


def _holds_zones(column: Column) -> bool:
    cells = [cell.lower() for cell in column.sample(40)]
    worded = [cell for cell in cells if cell != "z" and (":" in cell or cell[0].isalpha())]
    return (
        bool(cells)
        and worded == cells
        and all(c in ZONE_OF or offset_of(c) is not None for c in cells)
    )


def _clocks(column: Column) -> list[Clock]:
    cells = column.sample(41) + column.text[:5].to_pylist()
    stamps = filter(None, map(split_stamp, cells))
    return list(filter(None, (parse_clock(stamp[1], tight_ranges=False) for stamp in stamps)))


def _has_clocks(column: Column) -> bool:
    return any(clock.seconds for clock in _clocks(column))


def _has_offsets(column: Column) -> bool:
    return any(clock.offset is not None for clock in _clocks(column))
