"""CSV that is safe to open in a spreadsheet: text stays text, and numbers stay numbers."""

import csv
import re
import sys
from collections.abc import Iterable
from typing import TextIO

# Spreadsheets skip white space first, and East Asian ones take the full-width signs too.
FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
# As PostgreSQL writes a signed number or a negative interval.
SIGNED_VALUE = re.compile(
    r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-[Ii]nfinity"
    r"|-\d+(:\d\d:[\d.]+| (year|mon|day)s?( [+-]?\d+ (mon|day)s?)*( [+-]?\d+:\d\d:[\d.]+)?)"
)


def as_text(cell: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take it for a formula."""
    return f"'{cell}" if FORMULA.match(cell) and not SIGNED_VALUE.fullmatch(cell) else cell


def copy_csv(lines: Iterable[str], out: TextIO) -> None:
    csv.field_size_limit(sys.maxsize)
    for row in csv.reader(lines):
        print(",".join(_quoted(as_text(cell)) for cell in row), file=out)


def _quoted(cell: str) -> str:
    """By psql's rule. Python's writer leaves a carriage return bare, which would start a row."""
    if cell == "\\." or re.search(r'[,"\r\n]', cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell
