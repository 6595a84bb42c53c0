"""Excel workbooks, old and new."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import python_calamine as calamine

from ..errors import Unreadable, damaged
from ..limits import check_shape
from ..table import Table, build_table

_BLOCK = 1 << 22
_DAY_ZERO = datetime.fromisoformat("1899-12-31")


def read_workbook(data: bytes, wanted: str | None) -> Iterator[Table]:
    """Each visible sheet, and a hidden one that is asked for by name."""
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            shown = sheet.visible == calamine.SheetVisibleEnum.Visible or sheet.name == wanted
            if shown and sheet.typ == calamine.SheetTypeEnum.WorkSheet:
                table = build_table(_rows(book.get_sheet_by_name(sheet.name)))
                yield replace(table, sheet=sheet.name)
    except calamine.PasswordError:
        raise Unreadable("the workbook has a password. Save it without one.") from None
    except BaseException as error:
        # A panic in the Rust parser arrives as an exception whose class cannot be imported.
        if isinstance(error, calamine.CalamineError) or type(error).__name__ == "PanicException":
            raise damaged("workbook", error) from None
        raise


def check_extent(book: zipfile.ZipFile) -> None:
    """The parser lays out every cell up to the farthest, so one stray cell could fill memory."""
    if any(name.endswith("workbook.bin") or name == "content.xml" for name in book.namelist()):
        raise Unreadable("this kind of workbook is not read. Save it as .xlsx or CSV.")
    for entry in book.infolist():
        rows, columns, tail = 0, 26, b""
        with book.open(entry) as stream:
            # Reading to the end also proves that the entry is no larger than it claims.
            while block := stream.read(_BLOCK):
                block, tail = tail + block, block[-30:]
                if b"<!ENTITY" in block:
                    raise Unreadable("the workbook declares XML entities. Save it again in Excel.")
                if "sheets/" in entry.filename:
                    rows = max([rows, *map(int, re.findall(rb'<row r="(\d{1,12})"', block))])
                    wide = set(re.findall(rb' r="([A-Z]{2,6})\d', block))
                    columns = max([columns, *map(_column_number, wide)])
                    check_shape(rows, columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _rows(sheet: calamine.CalamineSheet) -> Iterator[tuple[int, list[str | float]]]:
    if sheet.start is None:
        return
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        yield line, [cell if isinstance(cell, float | str) else _plain(cell) for cell in cells]


def _plain(cell: int | date | time | timedelta) -> str:
    if isinstance(cell, date) and cell.year <= 1900:
        # Excel holds a time of 24:00 as the first day of its calendar.
        cell = datetime.fromisoformat(cell.isoformat()) - _DAY_ZERO
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours:02}:{minutes:02}"
    return str(cell)
