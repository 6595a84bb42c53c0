"""Finds the table in a sheet: its header, and its rows among titles, notes and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .clocks import is_date, parse_clock
from .dates import split_stamp
from .day_rows import find_slots
from .errors import NoTable, NoValues, Unreadable
from .numbers import is_number
from .table import Mask, Table, build_table, words
from .time_headers import names_time
from .vocabulary import only_qualifies, understand

_SEARCHED_ROWS = 120
_SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|sum(me|mary)?\b|gesamt|average|avg|mean|mittel|durchschnitt"
    r"|m(in|ax)(imum)?\b|[合总小]计|.?平均|均[值价]|最[大小高低]"
)

Row = list[str]


def find_table(cells: Table) -> Table:
    """The rows under the header, with each column named."""
    if len(cells):
        cells = cells.keep(np.any([column.filled() for column in cells.columns], axis=0))
    if not len(cells):
        raise NoValues("the file is empty. It is read once it has rows.")
    cells = _with_days_down(cells)
    rows = [cells.row(row) for row in range(min(len(cells), _SEARCHED_ROWS))]
    last = first = _find_header(rows, cells)
    while first > 0 and last - first < 2 and _belongs_above(rows[first - 1], rows[first]):
        first -= 1

    body = (np.arange(len(cells)) > last) & ~cells.columns[0].matches("^#([^A-Z#]|$)")
    # A header comes again where files were joined.
    for row in rows[first : last + 1]:
        body &= ~np.all([c.equals(text) for c, text in zip(cells.columns, row, strict=True)], 0)
    title = [" ".join(filter(None, row)) for row in rows[:first]]
    if slots := find_slots(rows[last]):
        # What stands over a day's columns is about them all, as a title is.
        start = slots.places[0]
        for row in rows[first:last]:
            title += dict.fromkeys(filter(None, row[start:]))
            row[start:] = [""] * len(row[start:])
    headers = _join_headers(rows[first : last + 1], slots.places if slots else [])
    named = [replace(c, header=header) for c, header in zip(cells.columns, headers, strict=True)]
    return replace(cells, columns=named, title=title).keep(body)


def drop_remarks(table: Table, timed: Mask) -> Table:
    """Drop totals and notes. Any other row without a time stays, to be refused with its line."""
    keep = np.ones(len(table), dtype=bool)
    timed_rows = np.flatnonzero(timed)
    for row in np.flatnonzero(~timed):
        cells = [cell for cell in table.row(row) if cell]
        outside = not len(timed_rows) or not timed_rows[0] < row < timed_rows[-1]
        worded = ":" in cells[0] or not any(map(is_number, cells))
        note = outside and worded and not cells[0][0].isdigit()
        if not note and not any(_SUMMARY.match(words(cell)) for cell in cells[:2]):
            break
        keep[row] = False
    return table.keep(keep)


def check_widths(table: Table) -> None:
    """Refuse a line of text whose cells may have slipped into other columns."""
    if table.separator is None or not len(table):
        return
    named = max(place for place, column in enumerate(table.columns) if column.header) + 1
    for column in table.columns[named:]:
        if (spilled := column.matches(r"^[-+]?[\d.,]+$")).any():
            raise Unreadable(
                f"the row has more cells than the header's {named}. Mend the line; a number "
                f"that holds a {table.separator!r} needs quotes.",
                table.line(spilled),
            )
    # Some programs leave off empty cells at the end of a row. Then there are several such rows.
    widths = np.minimum(table.widths, named)
    counts = np.bincount(widths)
    short = (widths < counts.argmax()) | (len(table) <= 2) & (widths < widths.max())
    cut = short & (table.lines == table.open_line)
    if find_slots([column.header for column in table.columns]):
        cut |= short & (widths < 0.95 * counts.argmax() - 2) & (widths > named / 10)
    else:
        cut |= short & (counts[widths] == 1) & (short.sum() <= 2)
    if cut.any():
        raise Unreadable(
            f"the row has {widths[cut][0]} cells where others have {widths.max()}, so the file is "
            "half-written or damaged. Complete the line, or save the file again.",
            table.line(cut),
        )


def _time_place(row: Row) -> int | None:
    """Where a row of data has its time, or its first number; None for any other row."""
    for place, cell in enumerate(row[:30]):
        if is_date(cell):
            return place
    if any(map(names_time, row[:10])) or find_slots(row):
        return None
    for place, cell in enumerate(row[:10]):
        if cell and (is_number(cell) or parse_clock(cell) or split_stamp(cell)):
            return place
    return None


def _reach(row: Row) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def _find_header(rows: list[Row], cells: Table) -> int:
    """The nearest row above the first data that is wide enough to name its columns."""
    places = [_time_place(row) for row in rows]
    data = [number for number, place in enumerate(places) if place is not None]
    dated = [number for number in data if any(map(is_date, rows[number][:30]))]
    # Merged cells leave a date on one row in many, whereas a title has at most a few.
    usual = {
        Counter(places[n] for n in some).most_common(1)[0][0] for some in (data, dated) if some
    }
    reach = max(2, np.median([_reach(rows[number]) for number in data] or [0]) / 2)
    start, strays = 0, 0
    for number in data:
        wide = [above for above in range(start, number) if _reach(rows[above]) >= reach]
        if places[number] in usual and wide and (number in dated or 2 * len(dated) <= len(data)):
            return wide[-1]
        start = number + 1
        strays += places[number] in usual and _reach(rows[number]) >= reach and number in dated
        if strays > 2 or (strays and len(data) == len(rows)):
            raise Unreadable(
                "there is no header above the rows. Add a line that names each column, "
                'such as "time,price,load".',
                int(cells.lines[0]),
            )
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
    time_above = any(map(names_time, upper)) and not any(map(names_time, lower))
    return (
        (time_above and not lower[list(map(names_time, upper)).index(True)].isalpha())
        or (bool(cells) and sum(map(only_qualifies, cells)) > len(cells) / 2 and _names(upper))
        or (len(set(cells)) < len(cells) and not find_slots(lower))
        or all(not cell or only_qualifies(cell) for cell in upper[1:])
    )


def _names(row: Row) -> bool:
    return any(understand(cell) for cell in row) or sum(map(bool, row)) > 1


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


def _with_days_down(cells: Table) -> Table:
    """Turn a sheet that has a column for each day into one with a row for each."""
    if len(cells) > _SEARCHED_ROWS:
        return cells
    rows = [cells.row(row) for row in range(len(cells))]
    top = next((n for n, row in enumerate(rows) if len(row) > 1 and is_date(row[1])), None)
    if top is None or is_date(rows[top][0]) or not find_slots([row[0] for row in rows[top:]]):
        return cells
    if sum(len(row) > 1 and is_date(row[1]) for row in rows) > 1 or not _time_heads(rows[top]):
        return cells
    turned: list[Sequence[str | float]] = [
        [float(c.cell(row)) if c.stored[row] else c.cell(row) for row in range(top, len(cells))]
        for c in cells.columns
    ]
    turned[:0] = rows[:top]
    table = build_table((int(cells.lines[top]), row) for row in turned)
    return replace(table, sheet=cells.sheet)


def _time_heads(row: Row) -> bool:
    return all(is_date(cell) for cell in row[1:] if cell and not _SUMMARY.match(words(cell)))
