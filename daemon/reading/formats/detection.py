"""Tells a file's format by its first bytes: extensions often lie."""

import re
from collections.abc import Iterator

from ..errors import NoValues, Unreadable
from ..settings import ReadSettings
from ..table import Table
from .delimited import read_delimited, split_single_column
from .encodings import decode
from .excel import read_workbook
from .markup import read_markup
from .parquet import read_parquet
from .records import split_records

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(rb"\A\s*<[!?a-z]|<(html|table)[\s>]", re.IGNORECASE)
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


def read_tables(data: bytes, settings: ReadSettings) -> Iterator[Table]:
    """The cells of each sheet of an unpacked file."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise Unreadable(f"this is {kind}. Use CSV, Excel or Parquet, in zip or gzip at most.")
    if data.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        yield from map(split_single_column, read_workbook(data, settings.sheet))
    elif data.startswith(b"PAR1"):
        yield read_parquet(data)
    elif not data or data.isspace():
        raise NoValues("the file is empty. It is read once it has rows.")
    else:
        text = decode(data, settings)
        if _MARKUP.search(text[:4096]):
            yield from read_markup(text.decode())
        else:
            yield from split_records(split_single_column(read_delimited(text)))
