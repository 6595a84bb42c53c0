"""Which rows count: no notes or totals, no damaged lines, and those that `where` asks for."""

import re
from dataclasses import replace

import numpy as np

from ..errors import NoValues, Unreadable, listing
from ..state import ReadState
from ..table import Column, Mask, Table, carry_down, same_words, words
from ..times.columns import TimeColumns, timed_rows
from ..times.row_per_day import find_slots
from ..values.numbers import is_number
from ..values.series_names import mapped_key
from ..values.vocabulary import SUMMARY

_CLOSING = re.compile(r"end of |eof$|\d+ (lines|rows|records)( \w+)?$")
_LONGEST_SUMMARY = 400


def drop_notes_and_totals(table: Table, found: TimeColumns, state: ReadState) -> Table:
    """Drop totals and notes. Any other row without a time stays, to be refused with its line."""
    timed = timed_rows(table, found)
    keep = np.arange(len(table)) < _summary_start(table, found, timed)
    with_time = np.flatnonzero(timed & keep)
    notes = []
    for row in np.flatnonzero(~timed & keep):
        cells = [cell for cell in table.row(row) if cell]
        outside = not len(with_time) or not with_time[0] < row < with_time[-1]
        worded = ":" in cells[0] or not any(map(is_number, cells))
        closing = any(_CLOSING.match(words(cell)) for cell in cells[:2])
        if outside and (closing or (worded and not cells[0][0].isdigit())):
            notes.append(" ".join(cells))
        elif outside and not re.search(r"\d", cells[0]) and len(with_time) > 1:
            state.notes.append(f"left out line {table.lines[row]}, {cells[0][:40]!r}.")
        elif not _is_summary(cells[:2]):
            break
        keep[row] = False
    return replace(table.keep(keep), footnotes=notes)


def _is_summary(cells: list[str]) -> bool:
    return any(SUMMARY.match(words(cell)) for cell in cells)


def _summary_start(table: Table, found: TimeColumns, timed: Mask) -> int:
    """The heading of a closing block of totals, whose rows may have dates; else the table's end."""
    places = [place for place in (found.date, found.within_day) if place is not None]

    def shapes(rows: range) -> set[tuple[str, ...]]:
        cells = ([table.columns[place].cell(row) for place in places] for row in rows)
        return {tuple(re.sub(r"\d+", "0", cell) for cell in row) for row in cells}

    end = len(table)
    for row in np.flatnonzero(~timed).tolist():
        if row < max(1, end - _LONGEST_SUMMARY) or any(map(is_number, table.row(row))):
            continue
        block = range(row + 1, end)
        about = table.row(row) + [cell for below in block for cell in table.row(below)[:3]]
        usual = {s for s in shapes(range(max(0, row - 50), row)) if all("0" in cell for cell in s)}
        if len(block) and usual and not usual & shapes(block) and _is_summary(about):
            return int(row)
    return end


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


def filter_rows(table: Table, state: ReadState) -> Table:
    where = state.settings.where
    for key, wanted in where.items():
        column = next((c for c in table.columns if mapped_key(c.header, [key])), None)
        if column is None:
            headers = listing([column.header for column in table.columns], most=30)
            raise Unreadable(f"where (--where) names {key!r}, but the columns are {headers}.")
        if table.sheet:  # where a merged cell may cover many rows
            place = table.columns.index(column)
            column = carry_down(table, place).columns[place]
        chosen = _rows_with(column, wanted)
        if not chosen.any():
            raise NoValues(
                f"no row has {wanted!r} under {column.header!r}. "
                f"Set where (--where) to one of {listing(column.distinct()[0])}."
            )
        table = table.keep(chosen)
    return _first_auction(table, state)


def _first_auction(table: Table, state: ReadState) -> Table:
    auctions = state.provider.later_auctions
    if auctions is None or mapped_key(auctions.header, state.settings.where):
        return table
    for column in table.columns:
        if (
            words(column.header) == auctions.header
            and (later := column.matches(auctions.cells)).any()
        ):
            if later.all():
                raise NoValues("the file has only the second auction. Export sequence 1 too.")
            state.notes.append("only sequence 1, the coupled auction, was read.")
            return table.keep(~later)
    return table


def _rows_with(column: Column, wanted: str) -> Mask:
    if (exact := column.equals(wanted)).any():
        return exact
    texts, codes = column.distinct()
    return np.array([same_words(text, wanted) for text in texts])[codes]
