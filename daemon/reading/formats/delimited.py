"""CSV and its kin."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace

from ..errors import Unreadable
from ..limits import check_shape
from ..table import Table, build_table
from ..times.dates import is_date

_SEPARATORS = "\t;,|"
_SAMPLE = 1 << 17
_LONGEST_LINE = 1_000_000
_NUMBER = re.compile(r"[-+]?\d[\d.,:]*")
_UNSPLIT = re.compile(r"\d[;\t|]|\S[;\t|][-+]?\d")


def read_delimited(text: bytes) -> Table:
    """The cells of UTF-8 text."""
    _check_line_lengths(text)
    separator = _find_separator(text[:_SAMPLE].decode(errors="ignore"))
    line_count = max(text.count(b"\n"), text.count(b"\r"))
    check_shape(line_count + text.count(separator.encode()), 1)
    table = replace(build_table(_rows(text, separator)), separator=separator)
    if not len(table) or text.endswith((b"\n", b"\r")):
        return table
    if text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :].count(b'"') % 2:
        raise _open_quote(line_count + 1)
    return table if text.endswith(b'"') else replace(table, open_line=int(table.lines[-1]))


def split_single_column(table: Table) -> Table:
    """Excel leaves whole lines in its first column when it expects another separator."""
    if not len(table) or any(column.filled().any() for column in table.columns[1:]):
        return table
    lines = [""] * int(table.lines[-1])
    for line, cell in zip(table.lines, table.columns[0].text.to_pylist(), strict=True):
        lines[line - 1] = cell.replace("\n", " ")
    return replace(read_delimited("\n".join([*lines, ""]).encode()), sheet=table.sheet)


def _find_separator(sample: str) -> str:
    if declared := re.match(r'"?sep=(.)', sample, re.IGNORECASE):
        return declared[1]
    lines = [line[:20_000] for line in sample.splitlines()[:150]]

    def sense(separator: str) -> tuple[bool, int]:
        rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
        # Decimal commas split into numbers too, but leave other separators inside the cells.
        clean = sum(bool(_NUMBER.fullmatch(cell)) or is_date(cell) for cell in cells)
        return bool(cells), clean - sum(bool(_UNSPLIT.search(cell)) for cell in cells)

    scores = {separator: sense(separator) for separator in _SEPARATORS}
    return max(scores, key=lambda separator: (scores[separator][1] > 0, scores[separator]))


def _rows(text: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise _open_quote(line)
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote(line) from None


def _check_line_lengths(text: bytes) -> None:
    for end in range(_LONGEST_LINE, len(text), _LONGEST_LINE):
        if all(text.find(mark, end - _LONGEST_LINE, end) < 0 for mark in (b"\n", b"\r")):
            raise Unreadable(
                f"a line is longer than the limit of {_LONGEST_LINE:,} bytes. "
                "Save the file as CSV with a row on each line."
            )


def _swallows_rows(cells: list[str], separator: str) -> bool:
    later_lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(
        separator in line and any(is_date(part) for part in line.split(separator))
        for line in later_lines
    )


def _open_quote(line: int) -> Unreadable:
    return Unreadable(
        "a cell or a quotation never ends, so the file is half-written or damaged. Save it again.",
        line,
    )
