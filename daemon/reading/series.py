"""From one table of cells to named series in MW and prices per MWh."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd

from .clocks import DAY, HOUR
from .context import Context
from .day_rows import Slots, find_slots
from .errors import ALL_BLANK, NoTable, NoValues, Unreadable, listing, mapping, setting
from .layout import check_widths, drop_remarks, find_table
from .local_time import NO_TIME, Rows
from .naming import Name, is_bookkeeping, mapped_key, name_columns
from .numbers import Numbers, scaled
from .providers import usual_mark
from .repeats import one_row_a_time
from .selection import chosen_series, filter_rows, full_header, label_places, split_by_labels
from .table import Column, Floats, Table, carry_down
from .time_columns import TimeColumns, find_time_columns, timed_rows, with_date_column
from .timeline import Timeline, Times
from .vocabulary import understand

_Piece = tuple[Name, str, "pd.Series[float]"]  # with the header that it came from


@dataclass
class Findings:
    """What the checks on the whole file need to know of its tables."""

    headers: list[str] = field(default_factory=list)  # and labels: all that a mapping may name
    known: bool = False  # some series was recognised or mapped
    offsets: list["pd.Series[int]"] = field(default_factory=list)  # of local time, by UTC time


@dataclass(frozen=True)
class _Layout:
    """What each of a table's columns is for."""

    found: TimeColumns
    slots: Slots | None
    values: list[int]  # places of the columns of numbers, unless there are slots
    headers: list[str]  # of those columns, or "*" for the slots
    texts: list[int]
    numbers: Numbers


def read_series(cells: Table, context: Context, findings: Findings) -> pd.DataFrame:
    """A frame indexed by UTC seconds."""
    table, found, slots = _rows_of_data(cells, context)
    context = replace(context, title=[*table.title, table.sheet])
    layout = _lay_out(table, found, slots, context)
    headers = layout.headers
    if slots:
        table = reduce(carry_down, layout.texts, table)
    groups = split_by_labels(table, label_places(table, layout.texts, headers, context.settings))
    titles = [full_header(header, group, slots) for group in groups for header in headers]
    chosen = [chosen_series(h, group, context.settings) for group in groups for h in headers]
    names = name_columns(titles, chosen, context)
    if slots and len(groups) == 1 and not (names[0] and names[0].known):
        raise Unreadable(
            "the table has a row for each day, and does not say what its values are. "
            f"Name them, as in {mapping('*', 'load')}."
        )
    findings.known |= any(name.known for name in names if name)
    findings.headers += [table.columns[place].header for place in sorted(found.others)]
    findings.headers += [table.columns[place].header for place in layout.texts]
    findings.headers += [*headers, *titles, *(label for group in groups for label in group.labels)]

    pieces: dict[str, list[_Piece]] = defaultdict(list)
    for start, group in zip(range(0, len(names), len(headers)), groups, strict=True):
        wanted = {n: name for n, name in enumerate(names[start : start + len(headers)]) if name}
        if wanted:
            frame = _read_group(group.table(), wanted, layout, context, findings)
            for n, name in wanted.items():
                pieces[name.series].append((name, titles[start + n], frame[n]))
    frame = pd.DataFrame({series: _one_series(some) for series, some in pieces.items()})
    return frame.sort_index().dropna(how="all").dropna(how="all", axis=1)


def _lay_out(table: Table, found: TimeColumns, slots: Slots | None, context: Context) -> _Layout:
    taken = found.others.union(slots.places if slots else ())
    rest = [place for place in range(len(table.columns)) if place not in taken]
    numeric = [table.columns[place] for place in (slots.places if slots else rest)]
    numbers = Numbers(
        table, numeric, context.settings, usual_mark([c.header for c in table.columns])
    )
    values = [place for place in rest if _is_value(table.columns[place], numbers, context)]
    texts = [place for place in rest if place not in values]
    headers = [table.columns[place].header for place in values]
    if slots:
        if beside := list(filter(None, headers)):
            context.remarks.notes.append(f"left out {listing(beside, most=6)}.")
        return _Layout(found, slots, [], ["*"], texts, numbers)
    if all(is_bookkeeping(h) and not mapped_key(h, context.settings.columns) for h in headers):
        raise NoTable("no column beside the time holds numbers. Export the values too.")
    return _Layout(found, None, values, headers, texts, numbers)


def _rows_of_data(cells: Table, context: Context) -> tuple[Table, TimeColumns, Slots | None]:
    table = find_table(cells)
    slots = find_slots([column.header for column in table.columns])
    table = with_date_column(table, context.file_name, context.settings, context.remarks)
    found = find_time_columns(table, context.settings, by_day=slots is not None)
    if slots:
        found = replace(found, others=found.others - set(slots.places))
    if slots or found.within_day is not None:
        # A date that is merged over its rows stands only in the first.
        table = carry_down(table, found.date)
    table = drop_remarks(table, timed_rows(table, found))
    if not len(table):
        raise NoValues(ALL_BLANK)
    check_widths(table)
    return filter_rows(table, context.settings, context.remarks), found, slots


def _is_value(column: Column, numbers: Numbers, context: Context) -> bool:
    """A column that should hold numbers counts even if it does not, so that it is refused."""
    if mapped_key(column.header, context.settings.where):
        return False
    expected = mapped_key(column.header, context.settings.columns) or understand(column.header)
    return bool(expected) or numbers.holds_numbers(column)


def _read_group(
    table: Table, wanted: dict[int, Name], layout: _Layout, context: Context, findings: Findings
) -> pd.DataFrame:
    slots, settings = layout.slots, context.settings
    places = slots.places if slots else [layout.values[place] for place in wanted]
    values = np.column_stack([layout.numbers.read(table.columns[p], table.lines) for p in places])
    origins = np.repeat(np.arange(len(table)), len(places) if slots else 1)
    values = values.reshape(len(origins), -1)
    rows = Rows(values, table.lines[origins], settings, context.remarks)
    timeline = Timeline(table, layout.found, settings, context.zone)
    times = timeline.of_slots(slots, rows) if slots else timeline.of_rows(rows)

    keep = (times.utc != NO_TIME) & rows.filled
    for column, name in enumerate(wanted.values()):
        values[:, column] = _converted(values[:, column], name, times)
        if name.part and not slots and not np.isnan(values[:, column]).all():
            # ENTSO-E's "not expected": there was no such plant then.
            values[table.columns[places[column]].equals("n/e"), column] = 0
    if times.wall_is_local:
        findings.offsets.append(pd.Series((times.wall - times.utc)[keep], times.utc[keep]))
    frame = pd.DataFrame(values[keep], index=times.utc[keep], columns=list(wanted))
    frame = one_row_a_time(frame, origins[keep], table, layout.found, settings)
    if (times.lengths[keep] >= DAY).any() and {"price", "load"} & {
        n.series for n in wanted.values()
    }:
        raise Unreadable(
            "the rows are a day or more apart, but prices and load are needed by the hour or "
            f"finer. Export them so; or, for single intervals, set {setting('interval', '1h')}."
        )
    return frame


def _converted(values: Floats, name: Name, times: Times) -> Floats:
    if name.unit is None:
        return values
    values = scaled(values, 10.0**name.unit.exponent)
    if name.unit.kind != "energy":
        return values
    if not times.lengths.all():
        raise Unreadable(
            f"{name.series} is energy per interval, and one time does not show how long that is. "
            f"Set {setting('interval', '1h', '30min', '15min')}."
        )
    return values * (HOUR / times.lengths)


def _one_series(pieces: list[_Piece]) -> "pd.Series[float]":
    """Columns for the same part must agree; different parts add up."""
    filled = [piece for piece in pieces if piece[2].notna().any()] or pieces[:1]
    parts: dict[str, pd.Series[float]] = {}
    for name, _, values in filled:
        earlier = parts.get(name.part, values)
        if ((earlier - values).abs() > 0).any():
            titles = [title for other, title, _ in filled if other.part == name.part]
            raise Unreadable(
                f"it is ambiguous which of {listing(titles)} is {name.series}. Give them "
                f"different headers, or choose one, as in {mapping(titles[0], name.series)}."
            )
        parts[name.part] = values if earlier is values else earlier.combine_first(values)
    if len(parts) == 1:
        return next(iter(parts.values()))
    return pd.DataFrame(parts).sum(axis=1, skipna=False).round(9)
