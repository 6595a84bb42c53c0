"""Finds the header of a table, among titles and empty rows."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..errors import NoTable, NoValues, Unreadable, listing, mapping
from ..providers import find_provider
from ..settings import ReadSettings
from ..state import ReadState
from ..table import Table, words
from ..times.dates import is_date, split_timestamp
from ..times.headers import names_time
from ..times.row_per_day import find_slots
from ..times.time_of_day import parse_time
from ..values.numbers import is_number
from ..values.series_names import mapped_series
from ..values.vocabulary import only_qualifies, recognise
from .days_across import with_days_down

_SEARCHED_ROWS = 120
_TYPE = re.compile(
    r"(string|str|text|(var)?char|number|numeric|decimal|double|float|int(eger)?) ?\d*"
)

Row = list[str]


def find_table(cells: Table, state: ReadState) -> Table:
    """The rows under the header, with each column named."""
    if len(cells):
        cells = cells.keep(np.any([column.filled() for column in cells.columns], axis=0))
    if not len(cells):
        raise NoValues("the file is empty. It is read once it has rows.")
    cells = with_days_down(cells)
    rows = [cells.row(row) for row in range(min(len(cells), _SEARCHED_ROWS))]
    last, has_header = _find_header(rows, cells)
    if not has_header:
        return _without_header(cells, last, state)
    below = last
    if last and _only_describes(rows[last - 1], rows[last], state.settings):
        last -= 1
    first = last
    while first > 0 and last - first < 2 and _belongs_above(rows[first - 1], rows[first]):
        first -= 1

    body = (np.arange(len(cells)) > below) & ~cells.columns[0].matches("^#([^A-Z#]|$)")
    # A header comes again where files were joined.
    for row in rows[first : below + 1]:
        body &= ~np.all([c.equals(text) for c, text in zip(cells.columns, row, strict=True)], 0)
    title = cells.title + [" ".join(filter(None, row)) for row in rows[:first]]
    if slots := find_slots(rows[last]):
        # What stands over a day's columns is about them all, as a title is.
        start = slots.places[0]
        for row in rows[first:last]:
            title += dict.fromkeys(filter(None, row[start:]))
            row[start:] = [""] * len(row[start:])
    headers = _join_headers(rows[first : last + 1], slots.places if slots else [])
    named = [replace(c, header=header) for c, header in zip(cells.columns, headers, strict=True)]
    return replace(cells, columns=named, title=title).keep(body)


def _time_place(row: Row) -> int | None:
    """Where a row of data has its time, or its first number; None for any other row."""
    for place, cell in enumerate(row[:30]):
        if is_date(cell):
            return place
    if any(map(names_time, row[:10])) or find_slots(row):
        return None
    if len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:
        return None  # pandas' header for columns without names
    for place, cell in enumerate(row[:10]):
        if cell and (is_number(cell) or parse_time(cell) or split_timestamp(cell)):
            return place
    return None


def _reach(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def _find_header(rows: list[Row], cells: Table) -> tuple[int, bool]:
    """The nearest row above the data that is wide enough to name it, and True; or its first row."""
    places = [_time_place(row) for row in rows]
    data = [number for number, place in enumerate(places) if place is not None]
    dated = [n for n in data if any(map(is_date, rows[n][:30])) or _has_date_in_parts(rows[n])]
    # Merged cells leave a date on one row in many, whereas a title has at most a few.
    with_values = [number for number in data if _reach(rows[number]) > 1]
    usual = {
        Counter(places[n] for n in some).most_common(1)[0][0]
        for some in (with_values, dated)
        if some
    }
    # A column of dates that is sometimes blank, such as `issued_at`, may come before the time's.
    with_dates = Counter(p for n in dated for p, cell in enumerate(rows[n][:30]) if is_date(cell))
    usual.update(place for place, count in with_dates.items() if count > 2)
    reach = max(2, np.median([_reach(rows[number]) for number in data] or [0]) / 2)
    start, strays = 0, []
    for number in data:
        wide = [above for above in range(start, number) if _reach(rows[above]) >= reach]
        if places[number] in usual and wide and (number in dated or 2 * len(dated) <= len(data)):
            return wide[-1], True
        start = number + 1
        if places[number] in usual and _reach(rows[number]) >= reach and number in dated:
            strays.append(number)
        if len(strays) > 2 or (strays and len(data) == len(rows)):
            return strays[0], False
    if len(cells) == len(rows) and any(map(names_time, rows[-1])) and _reach(rows[-1]) > 1:
        raise NoValues("the file has a header but no rows. It is read once it has some.")
    raise NoTable(
        "no table of times and values was found. The file needs a header line and rows below it, "
        "with commas, semicolons or tabs between the cells."
    )


def _belongs_above(upper: Row, lower: Row) -> bool:
    """Whether two rows make one header, as names over units, or merged cells over their parts."""
    if _reach(upper) < 2 or any(map(is_date, upper)):
        return False
    if upper[0] and lower[0] and not names_time(upper[0]):
        return False  # a title such as "Unit, MW"
    cells = [cell for cell in lower if cell and not names_time(cell)]
    names_above = any(map(recognise, upper)) or sum(map(bool, upper)) > 1
    time_above = any(map(names_time, upper)) and not any(map(names_time, lower))
    return (
        (time_above and not lower[list(map(names_time, upper)).index(True)].isalpha())
        or (names_above and sum(map(only_qualifies, cells)) > len(cells) / 2)
        or (len(set(cells)) < len(cells) and not find_slots(lower))
        or all(not cell or only_qualifies(cell) for cell in upper[1:])
    )


def _join_headers(rows: list[Row], slots: list[int]) -> Row:
    headers = rows[-1]
    for upper in rows[-2::-1]:
        joined, merged = [], ""
        for place, (above, below) in enumerate(zip(upper, headers, strict=True)):
            # A merged cell's text stands in its first column only.
            spreads = below and not names_time(merged) and place not in slots
            merged = above or (merged if spreads else "")
            below = "" if names_time(above) and re.search("hh:mm|yyyy", below.lower()) else below
            joined.append(f"{merged} {below}".strip())
        headers = joined
    return headers


def _only_describes(upper: Row, lower: Row, settings: ReadSettings) -> bool:
    """Whether the lower row gives the columns' types or descriptions, and the upper their names."""
    if _reach(upper) < _reach(lower):
        return False
    cells = [words(cell) for cell in lower if cell and not names_time(cell)]
    if cells and all(_TYPE.fullmatch(cell) for cell in cells):
        return True
    above, below = (any(mapped_series(settings, c) for c in row if c) for row in (upper, lower))
    return above and not below and all(upper[: _reach(lower)]) and not _belongs_above(upper, lower)


def _without_header(cells: Table, first: int, state: ReadState) -> Table:
    """Name the columns as their provider does, or else by their numbers."""
    title = cells.title + [" ".join(filter(None, cells.row(row))) for row in range(first)]
    row = cells.row(first)
    headers = list(find_provider([], title, state.file_name).header)
    if not headers:
        parts = ["year", "month", "day"] if _has_date_in_parts(row) else []
        width = max(place for place, c in enumerate(cells.columns, 1) if c.filled().any())
        headers = parts + [f"column {place + 1}" for place in range(len(parts), width)]
        if not any(mapped_series(state.settings, h) not in (None, "", "time") for h in headers):
            raise Unreadable(
                f"there is no header above the rows, the first of which is {listing(row[:width])}. "
                f"Name the columns by their numbers, as in {mapping(headers[-1], 'price')}.",
                int(cells.lines[first]),
            )
    headers += [""] * len(row)
    named = [replace(c, header=header) for c, header in zip(cells.columns, headers, strict=False)]
    return replace(cells, columns=named, title=title).take(slice(first, None))


def _has_date_in_parts(row: Row) -> bool:
    text = "-".join(row[:3])
    return bool(re.fullmatch(r"(19|20)\d\d-\d\d?-\d\d?", text)) and is_date(text)
