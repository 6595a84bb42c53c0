"""Numbers in any locale's spelling."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import Unreadable, setting
from ..settings import ReadSettings
from ..state import ReadState
from ..table import Column, Floats, Integers, Mask, Table

_MISSING = (
    r"(?i)^([-–—―−_./\\?*]*|x|n[/. ]?[aedv]\.?|[-+]?(nan|inf|infinity|∞)|nat|null|none|nil|missing"
    r"|<na>|\(?(blank|empty|null)\)?|\\n|k\. ?a\.|no data|not available|无|无数据|暂无"
    r"|暂无数据|空|缺|缺失|缺测|#[a-zäöü/ ]+0?[!?]?)$"
)
_ONES = bytes.maketrans(b"23456789", b"1" * 8)
_SPELLINGS = [
    (r"^=|\"|[€$£¥%元]|\b(EUR|USD|CHF|GBP)\b", ""),
    (r"^\s+|\s+$", ""),
    (r"^[−–—‐]", "-"),
    (r"^([-+]) +", r"\1"),
    (r"^\((.+)\)$|^([^-]+)-$", r"-\1\2"),
    (r"^\+", ""),
]
_SPACES = " '’"
_LAKHS = r"[1-9]\d?(,\d\d)+,\d{3}"


def _pattern(decimal: str, thousands: str, other_groups: str = "") -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}([{thousands}{_SPACES}]\d{{3}})+{other_groups}"
    return rf"^-?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


_FORMS = {".": _pattern(".", ",", f"|{_LAKHS}"), ",": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+−(€$£¥]* ?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?[ )€%-]*", cell))


def is_missing(column: Column, marks: tuple[str, ...]) -> Mask:
    return ~_Cells(column, marks).present


class _Shapes:
    """Cells with each digit from 2 to 9 turned into 1, which leaves few to match a pattern with."""

    def __init__(self, text: Any) -> None:
        nulls, offsets, data = text.buffers()
        ones = pa.py_buffer(data.to_pybytes().translate(_ONES))
        shapes = pa.Array.from_buffers(text.type, len(text), [nulls, offsets, ones], 0, text.offset)
        self.encoded = shapes.dictionary_encode()

    def matches(self, pattern: str) -> Mask:
        found = pc.match_substring_regex(self.encoded.dictionary, pattern)
        return np.asarray(found.take(self.encoded.indices))


class _Cells:
    """A column's cells without currency signs and the like, and which decimal marks they fit."""

    def __init__(self, column: Column, missing: tuple[str, ...]) -> None:
        text, shapes = column.text, _Shapes(column.text)
        present = ~shapes.matches(_MISSING)
        for mark in missing:
            present &= ~column.matches(f"(?i)^{re.escape(mark)}([.,]0+)?$")
        if (present & shapes.matches("[^ -~]")).any():
            text = pc.utf8_normalize(text, "NFKC")
            shapes = _Shapes(text)
        for spelling, replacement in _SPELLINGS:
            if (present & shapes.matches(spelling)).any():
                text = pc.replace_substring_regex(text, spelling, replacement)
                shapes = _Shapes(text)
        self.text, self.shapes = text, shapes
        self.present = present & ~shapes.matches(_MISSING)
        self.fits = {mark: shapes.matches(pattern) for mark, pattern in _FORMS.items()}
        self.written = self.present & ~column.stored  # as text, by someone with a locale

    def votes(self, mark: str) -> int:
        other = "," if mark == "." else "."
        return int((self.written & self.fits[mark] & ~self.fits[other]).sum())

    def ambiguous(self) -> Mask:
        """Cells such as 1.234 that are numbers either way, but not the same number."""
        marked = self.shapes.matches("[.,]")
        return np.asarray(self.written & self.fits["."] & self.fits[","] & marked)


@dataclass
class Numbers:
    """Reads a table's columns, each with the help of the others where it is ambiguous."""

    table: Table
    columns: list[Column]
    state: ReadState

    @property
    def settings(self) -> ReadSettings:
        return self.state.settings

    def holds_numbers(self, column: Column) -> bool:
        """Whether most of what the column holds is numbers. An empty one might."""
        sample = column.take(np.flatnonzero(column.filled())[:: len(column.text) // 2000 + 1])
        cells = _Cells(sample, self.settings.missing)
        numbers = cells.present & (cells.fits["."] | cells.fits[","])
        return bool(2 * numbers.sum() >= cells.present.sum())

    def read(self, column: Column, lines: Integers) -> Floats:
        cells = _Cells(column, self.settings.missing)
        mark = self._mark(cells, column, lines)
        if (bad := cells.written & ~cells.fits[mark]).any():
            cell = column.cell(bad.argmax())
            raise Unreadable(
                f"{cell[:40]!r} under {column.header!r} is not a number with {mark!r} as its "
                f"decimal mark. Correct it; or, if it means that there is no value, set "
                f"missing = {json.dumps([cell[:80]], ensure_ascii=False)} (--missing).",
                int(lines[bad.argmax()]),
            )
        text = cells.text
        for thousands in _SPACES + ("," if mark == "." else "."):
            if cells.shapes.matches(f"[{thousands}]").any():
                text = pc.replace_substring(text, thousands, "")
        text = pc.if_else(column.stored, column.text, pc.replace_substring(text, ",", "."))
        values = np.array(pc.if_else(cells.present, text, "nan").cast(pa.float64()))
        is_open = lines[-1] == self.table.open_line
        if is_open and column.header == self.table.columns[self.table.widths[-1] - 1].header:
            _check_last(column, values, mark, int(lines[-1]))
        return np.where(np.isfinite(values), values, np.nan)

    def _mark(self, cells: _Cells, column: Column, lines: Integers) -> str:
        if self.settings.decimal:
            return self.settings.decimal
        ambiguous = cells.ambiguous()
        own = max(_FORMS, key=cells.votes)
        conventions = self.state.conventions
        if cells.votes(own) >= ambiguous.sum():
            if cells.votes(own):
                conventions.show("decimal", [column.header], own)
            return own
        if mark := self._mark_of_table or self.state.provider.decimal:
            return mark
        if mark := conventions.recall("decimal", [column.header], list(_FORMS)):
            return mark
        example = column.cell(ambiguous.argmax())
        if self.table.separator == "," and "," not in example:
            return "."
        raise Unreadable(
            f"{example!r} under {column.header!r} is ambiguous: the mark may be a decimal mark "
            f"or set off thousands. Set {setting('decimal', '.', ',')}.",
            int(lines[ambiguous.argmax()]),
        )

    @cached_property
    def _mark_of_table(self) -> str | None:
        votes = dict.fromkeys(_FORMS, 0)
        for column in filter(self.holds_numbers, self.columns):
            cells = _Cells(column, self.settings.missing)
            for mark in votes:
                votes[mark] += cells.votes(mark)
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        # "950" among "1,020" and its like shows that the mark sets off thousands.
        for decimal, other in [(".", ",")] + [(",", ".")] * (self.table.separator != ","):
            for column in self.columns:
                grouped = column.matches(rf"^[1-9]\d?[{other}]\d\d0$") & ~column.stored
                if grouped.any() and column.matches(r"^[1-9]\d\d$").any():
                    return decimal
        return None


def _check_last(column: Column, values: Floats, mark: str, line: int) -> None:
    """Refuse a file that stops inside its last number, where the column's habits show it."""
    last = column.cell(-1)
    recent = range(max(0, len(values) - 500), len(values) - 1)
    others = [column.cell(row) for row in recent if not np.isnan(values[row])]
    if len(others) < 3:
        return
    decimals = [len(cell.partition(mark)[2]) for cell in others]
    padded = any(mark in cell and cell.endswith("0") for cell in others)
    if np.isnan(values[-1]):
        cut = last in ("", "-") and len(others) == len(recent)
    elif len(last.partition(mark)[2]) < min(decimals) and (padded or len(others) > 400):
        cut = padded or min(decimals) == max(decimals)
    else:
        cut = last.endswith(mark) or (
            mark not in last and 0 < 4 * values[-1] < np.nanmin(values[:-1])
        )
    if cut:
        raise Unreadable(
            f"the file stops at {last!r}, in the middle of a row, so it is half-written. "
            "If it is complete, end it with a line break.",
            line,
        )


def scaled(values: Floats, factor: float) -> Floats:
    """The product, without the stray last digits that binary arithmetic leaves."""
    if factor == 1:
        return values
    product = values * factor
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.clip(14 - np.floor(np.log10(np.abs(product))), 0, 22)
    return np.asarray(np.round(product * 10**digits) / 10**digits)
