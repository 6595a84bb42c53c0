"""Cells as text, column by column: the one shape that every file format is brought into."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import Any, SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .limits import check_shape

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

# More rows would outlive the youngest garbage collections, and set off slow full ones.
_ROWS_AT_ONCE = 500
_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff'"


@dataclass(frozen=True, eq=False)
class Column:
    text: Any  # an Arrow array of trimmed strings, "" where blank
    stored: Mask  # the file held a number here, so no locale applies to its text
    header: str = ""

    def take(self, rows: Integers | slice) -> "Column":
        text = self.text[rows] if isinstance(rows, slice) else self.text.take(rows)
        return Column(text, self.stored[rows], self.header)

    def cell(self, row: SupportsInt) -> str:
        return str(self.text[int(row)].as_py())

    def matches(self, pattern: str) -> Mask:
        return np.asarray(pc.match_substring_regex(self.text, pattern))

    def equals(self, text: str) -> Mask:
        return np.asarray(pc.equal(self.text, text))

    def filled(self) -> Mask:
        return ~self.equals("")

    def distinct(self) -> tuple[list[str], Integers]:
        """The different texts in order of appearance, and each row's place among them."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, dtype=np.int64)

    def variety(self) -> int:
        """How many different texts there are."""
        return len(self.text.unique())

    def sample(self, size: int) -> list[str]:
        rows = np.flatnonzero(self.filled())
        picks = np.linspace(0, len(rows) - 1, min(size, len(rows))).astype(int)
        return list(self.text.take(rows[picks]).to_pylist())


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    lines: Integers  # each row's line in the file
    widths: Integers  # the cells that each row was written with
    sheet: str = ""
    title: list[str] = field(default_factory=list)  # the cells above the header
    footnotes: list[str] = field(default_factory=list)
    separator: str | None = None  # of a text file
    open_line: int | None = None  # the last line, if no line break ends it

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Integers | slice) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def keep(self, mask: Mask) -> "Table":
        start, count = int(mask.argmax()) if len(mask) else 0, int(mask.sum())
        # Dropping a header or a footer must not copy a table of millions of rows.
        if mask[start : start + count].all():
            return self.take(slice(start, start + count))
        return self.take(np.flatnonzero(mask))

    def row(self, row: SupportsInt) -> list[str]:
        return [column.cell(row) for column in self.columns]

    def line(self, mask: Mask) -> int:
        """The line of the first row that the mask selects."""
        return int(self.lines[mask.argmax()])


def build_table(rows: Iterable[tuple[int, Sequence[str | float]]]) -> Table:
    """A table without headers from (line, cells), packed as it comes to keep memory small."""
    rows = iter(rows)
    pieces: list[list[Column]] = []
    lines, widths = [], []
    count = 0
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        lines.append(np.array([line for line, _ in chunk]))
        widths.append(np.array([len(cells) for _, cells in chunk]))
        width = max(len(pieces), widths[-1].max())
        check_shape(count + len(chunk), width)
        pieces += [[_pack(("",) * count)] for _ in range(width - len(pieces))]
        across = zip_longest(*(cells for _, cells in chunk), fillvalue="")
        for column in pieces:
            column.append(_pack(next(across, ("",) * len(chunk))))
        count += len(chunk)
    if not pieces:
        return Table([], np.empty(0, np.int64), np.empty(0, np.int64))
    columns = []
    while pieces:  # each column's pieces are freed as soon as they are joined
        texts, stored = zip(*((piece.text, piece.stored) for piece in pieces.pop(0)), strict=True)
        columns.append(Column(pa.concat_arrays(texts), np.concatenate(stored)))
    return Table(columns, np.concatenate(lines), np.concatenate(widths))


def text_column(text: Any, stored: bool = False, header: str = "") -> Column:
    return Column(pc.utf8_trim(text, _PADDING), np.full(len(text), stored), header)


def _pack(cells: tuple[str | float, ...]) -> Column:
    try:
        return text_column(pa.array(cells, pa.string()))
    except pa.ArrowTypeError:
        texts = [cell if isinstance(cell, str) else repr(cell).removesuffix(".0") for cell in cells]
        stored = np.array([not isinstance(cell, str) for cell in cells])
        return replace(text_column(pa.array(texts, pa.string())), stored=stored)


def carry_down(table: Table, place: int) -> Table:
    """Fill a column's blanks from above, as a merged cell covers them."""
    column = table.columns[place]
    if column.filled().all():
        return table
    above = np.maximum.accumulate(np.where(column.filled(), np.arange(len(table)), 0))
    columns = [column.take(above) if c is column else c for c in table.columns]
    return replace(table, columns=columns)


def words(text: str) -> str:
    """A header or a label without its case, accents, punctuation and spacing."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).casefold()))


def same_words(one: str, other: str) -> bool:
    return (words(one).replace(" ", "") or one) == (words(other).replace(" ", "") or other)


def mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= len(flags) > 0
