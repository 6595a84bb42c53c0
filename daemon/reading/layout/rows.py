"""Which rows count: no notes or totals, no damaged lines, and those that `where` asks for."""

import re

import numpy as np

from ..errors import NoValues, Unreadable, listing
from ..state import ReadState
from ..table import Column, Mask, Table, carry_down, same_words, words
from ..times.row_per_day import find_slots
from ..values.numbers import is_number
from ..values.series_names import mapped_key

SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|sum(me|mary)?\b|gesamt|average|avg|mean|mittel|durchschnitt"
    r"|m(in|ax)(imum)?\b|[合总小]计|.?平均|均[值价]|最[大小高低]"
)


def drop_notes_and_totals(table: Table, timed: Mask) -> Table:
    """Drop totals and notes. Any other row without a time stays, to be refused with its line."""
    keep = np.ones(len(table), dtype=bool)
    timed_rows = np.flatnonzero(timed)
    for row in np.flatnonzero(~timed):
        cells = [cell for cell in table.row(row) if cell]
        outside = not len(timed_rows) or not timed_rows[0] < row < timed_rows[-1]
        worded = ":" in cells[0] or not any(map(is_number, cells))
        note = outside and worded and not cells[0][0].isdigit()
        if not note and not any(SUMMARY.match(words(cell)) for cell in cells[:2]):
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
    for column in table.columns:
        # ENTSO-E lists two auctions for some zones. The first is the coupled one.
        if words(column.header) == "sequence" and not mapped_key(column.header, where):
            later = column.matches(r"(?i)^(sequence )*[2-9]$")
            if later.any() and any(c.header.startswith("MTU") for c in table.columns):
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
