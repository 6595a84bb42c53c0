"""From one table of cells to named series in MW and prices per MWh."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from .errors import ALL_BLANK, NoTable, NoValues, Unreadable, listing, mapping, setting
from .layout.header import find_table
from .layout.long_tables import chosen_series, full_header, label_places, split_by_labels
from .layout.repeated_times import one_row_per_time
from .layout.rows import check_widths, drop_notes_and_totals, filter_rows
from .providers import find_provider
from .settings import ISSUED_AT
from .state import ReadState
from .table import Column, Floats, Table, carry_down
from .times.columns import TimeColumns, find_time_columns, with_date_column
from .times.daylight_saving import NO_TIME, Rows
from .times.intervals import IntervalFinder, Intervals
from .times.issue_times import read_issue_times
from .times.time_of_day import DAY, HOUR
from .values.numbers import Numbers, scaled
from .values.series_names import Name, is_bookkeeping, mapped_key, name_columns
from .values.vocabulary import recognise

_Piece = tuple[Name, str, "pd.Series[float]"]  # with the header that it came from


@dataclass(frozen=True)
class _Layout:
    """What each of a table's columns is for."""

    found: TimeColumns
    values: list[int]  # places of the columns of numbers, unless there are slots
    headers: list[str]  # of those columns, or "*" for the slots
    texts: list[int]
    numbers: Numbers


def read_series(cells: Table, state: ReadState) -> pd.DataFrame:
    """A frame indexed by UTC seconds: the time, and `issued_at` if the table has it."""
    table = find_table(cells, state)
    provider = find_provider([c.header for c in table.columns], table.title, state.file_name)
    state = replace(state, provider=provider, title=[*table.title, table.sheet])
    table, found = _rows_of_data(table, state)
    layout = _lay_out(table, found, state)
    headers, slots = layout.headers, found.slots
    if slots:
        table = reduce(carry_down, layout.texts, table)
    groups = split_by_labels(table, label_places(table, layout.texts, headers, state.settings))
    titles = [full_header(header, labels, table, slots) for labels in groups for header in headers]
    chosen = [chosen_series(h, labels, state.settings) for labels in groups for h in headers]
    names = name_columns(titles, chosen, state)
    if slots and len(groups) == 1 and not (names[0] and names[0].known):
        raise Unreadable(
            "the table has a row for each day, and does not say what its values are. "
            f"Name them, as in {mapping('*', 'load')}."
        )
    state.known_series.update(name.series for name in names if name and name.known)
    state.headers.extend(table.columns[p].header for p in sorted(found.about_time) + layout.texts)
    state.headers.extend([*headers, *titles, *(label for labels in groups for label in labels)])

    pieces: dict[str, list[_Piece]] = defaultdict(list)
    for start, rows in zip(range(0, len(names), len(headers)), groups.values(), strict=True):
        wanted = {n: name for n, name in enumerate(names[start : start + len(headers)]) if name}
        if wanted:
            frame = _read_group(table.take(rows), wanted, layout, state)
            for n, name in wanted.items():
                pieces[name.series].append((name, titles[start + n], frame[n]))
    frame = pd.DataFrame({series: _one_series(some) for series, some in pieces.items()})
    return frame.sort_index().dropna(how="all").dropna(how="all", axis=1)


def _lay_out(table: Table, found: TimeColumns, state: ReadState) -> _Layout:
    slots = found.slots
    taken = found.about_time.union(slots.places if slots else ())
    rest = [place for place in range(len(table.columns)) if place not in taken]
    numeric = [table.columns[place] for place in (slots.places if slots else rest)]
    numbers = Numbers(table, numeric, state)
    values = [place for place in rest if _is_value(table.columns[place], numbers, state)]
    texts = [place for place in rest if place not in values]
    headers = [table.columns[place].header for place in values]
    if slots:
        if beside := list(filter(None, headers)):
            state.notes.append(f"left out {listing(beside, most=6)}.")
        return _Layout(found, [], ["*"], texts, numbers)
    if all(is_bookkeeping(h) and not mapped_key(h, state.settings.columns) for h in headers):
        raise NoTable("no column beside the time holds numbers. Export the values too.")
    return _Layout(found, values, headers, texts, numbers)


def _rows_of_data(table: Table, state: ReadState) -> tuple[Table, TimeColumns]:
    table = with_date_column(table, state)
    found = find_time_columns(table, state.settings)
    if found.slots or found.within_day is not None:
        # A date that is merged over its rows stands only in the first.
        table = carry_down(table, found.date)
    table = drop_notes_and_totals(table, found, state)
    if not len(table):
        raise NoValues(ALL_BLANK)
    check_widths(table)
    return filter_rows(table, state), found


def _is_value(column: Column, numbers: Numbers, state: ReadState) -> bool:
    """A column that should hold numbers counts even if it does not, so that it is refused."""
    if mapped_key(column.header, state.settings.where):
        return False
    expected = mapped_key(column.header, state.settings.columns) or recognise(column.header)
    return bool(expected) or numbers.holds_numbers(column)


def _read_group(
    table: Table, wanted: dict[int, Name], layout: _Layout, state: ReadState
) -> pd.DataFrame:
    slots, settings = layout.found.slots, state.settings
    places = slots.places if slots else [layout.values[place] for place in wanted]
    values = np.column_stack([layout.numbers.read(table.columns[p], table.lines) for p in places])
    origins = np.repeat(np.arange(len(table)), len(places) if slots else 1)
    values = values.reshape(len(origins), -1)
    issues = read_issue_times(table, layout.found, state)
    rows = Rows(values, table.lines[origins], state, None if issues is None else issues[origins])
    intervals = IntervalFinder(table, layout.found, rows).find()

    utc = intervals.utc
    keep = (utc != NO_TIME) & rows.filled
    for column, name in enumerate(wanted.values()):
        values[:, column] = _converted(values[:, column], name, intervals)
        no_plant = state.provider.no_plant
        if no_plant and name.part and not slots and not np.isnan(values[:, column]).all():
            values[table.columns[places[column]].equals(no_plant), column] = 0
    if intervals.local is not None:
        state.offsets.append(pd.Series((intervals.local - utc)[keep], utc[keep]))
    frame = pd.DataFrame(values[keep], pd.Index(utc[keep], name="time"), list(wanted))
    if rows.issues is not None:
        frame = frame.set_index(pd.Index(rows.issues[keep], name=ISSUED_AT), append=True)
    frame = one_row_per_time(frame, origins[keep], table, layout.found, settings)
    is_target = any(name.series in ("price", "load") for name in wanted.values())
    if is_target and (intervals.lengths[keep] >= DAY).any():
        raise Unreadable(
            "the rows are a day or more apart, but prices and load are needed by the hour or "
            f"finer. Export them so; or, for single intervals, set {setting('interval', '1h')}."
        )
    return frame


def _converted(values: Floats, name: Name, intervals: Intervals) -> Floats:
    if name.unit is None:
        return values
    values = scaled(values, 10.0**name.unit.exponent)
    if name.unit.kind != "energy":
        return values
    if not intervals.lengths.all():
        raise Unreadable(
            f"{name.series} is energy per interval, and one time does not show how long that is. "
            f"Set {setting('interval', '1h', '30min', '15min')}."
        )
    return values * (HOUR / intervals.lengths)


def _one_series(pieces: list[_Piece]) -> "pd.Series[float]":
    """Columns for the same part must agree; different parts add up."""
    filled = [piece for piece in pieces if piece[2].notna().any()] or pieces[:1]
    parts: dict[str, pd.Series[float]] = {}
    for name, _, values in filled:
        earlier = parts.get(name.part, values)
        if ((earlier - values).abs() > 0).any():
            titles = [title for other, title, _ in filled if other.part == name.part]
            apart = len(set(titles)) == len(titles)
            choice = f"Choose one, as in {mapping(titles[0], name.series)}"
            raise Unreadable(
                f"it is ambiguous which of {listing(titles)} is {name.series}. "
                f"{choice if apart else 'Give them different headers'}."
            )
        parts[name.part] = values if earlier is values else earlier.combine_first(values)
    if len(parts) == 1:
        return next(iter(parts.values()))
    return pd.DataFrame(parts).sum(axis=1, skipna=False).round(9)
