"""Sheets with a column for each day and a row for each of its intervals."""

from collections.abc import Sequence
from dataclasses import replace

from ..table import Table, build_table, words
from ..times.dates import is_date
from ..times.headers import names_time
from ..times.row_per_day import find_slots
from ..values.vocabulary import SUMMARY

_MOST_ROWS = 330  # a day of five minutes, with titles and totals
_MOST_LABEL_COLUMNS = 4


def with_days_down(cells: Table) -> Table:
    """Turn such a sheet into one with a row for each day. Any other passes unchanged."""
    if len(cells) > _MOST_ROWS:
        return cells
    for first in range(1, min(len(cells.columns), _MOST_LABEL_COLUMNS + 1)):
        dated = [row for row in range(len(cells)) if is_date(cells.columns[first].cell(row))]
        if dated and _heads_days(cells, dated[-1], first):
            top = dated[-1]
            for labels in reversed(range(first)):
                if find_slots(cells.columns[labels].text[top:].to_pylist()):
                    return _turned(cells, top, [labels, *range(first, len(cells.columns))])
    return cells


def _heads_days(cells: Table, top: int, first: int) -> bool:
    row = cells.row(top)
    heads = [cell for cell in row[first:] if cell and not SUMMARY.match(words(cell))]
    below = range(top + 1, min(top + 4, len(cells)))
    if len(heads) == 1 and any(names_time(cells.row(n)[first - 1]) for n in below):
        return False  # a title such as "Delivery day, 2025-01-31" above the header
    return all(map(is_date, heads)) and not any(map(is_date, row[:first]))


def _turned(cells: Table, top: int, places: list[int]) -> Table:
    rows: list[Sequence[str | float]] = [
        [float(c.cell(row)) if c.stored[row] else c.cell(row) for row in range(top, len(cells))]
        for c in (cells.columns[place] for place in places)
    ]
    title = [" ".join(filter(None, cells.row(row))) for row in range(top)]
    table = build_table((int(cells.lines[top]), row) for row in rows)
    return replace(table, sheet=cells.sheet, title=cells.title + title)
