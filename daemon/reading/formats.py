"""Unpacks a file, and tells its format by its first bytes: extensions often lie."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath

from .decoding import decode
from .delimited import read_delimited, split_single_column
from .errors import NoValues, Unreadable, damaged, within
from .limits import check_members, check_unpacked_size
from .markup import read_markup
from .parquet import read_parquet
from .settings import ReadSettings
from .table import Table
from .workbook import check_extent, read_workbook

_DEEPEST = 3
_BLOCK = 1 << 22
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TABLES = re.compile(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|zip)|", re.IGNORECASE)
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"Rar!": "a RAR archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


@dataclass(frozen=True)
class Member:
    name: str  # its path in an archive, or "" for the file itself
    data: bytes


def unpack(data: bytes) -> Iterator[Member]:
    """The file itself, or the files that it holds."""
    return _Unpacker().members(Member("", data), depth=0)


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
        text = decode(data, settings.encoding)
        if re.match(rb"\s*<[!?a-zA-Z]", text):
            yield from read_markup(text.decode())
        else:
            yield split_single_column(read_delimited(text))


class _Unpacker:
    """Counts unpacked bytes over all members, so that nesting gets round no limit."""

    def __init__(self) -> None:
        self.size = 0

    def members(self, member: Member, depth: int) -> Iterator[Member]:
        if depth > _DEEPEST:
            raise Unreadable("the file holds archives within archives. Unpack it first.")
        if member.data.startswith(b"\x1f\x8b"):
            yield from self.members(Member(member.name, self._gunzip(member.data)), depth + 1)
        elif member.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._unzip(member, depth)
        else:
            yield member

    def _count(self, size: int) -> None:
        self.size += size
        check_unpacked_size(self.size)

    def _gunzip(self, data: bytes) -> bytes:
        # A gzip file's stated size cannot be trusted, so measure first and keep nothing.
        with _unpacking(), gzip.open(io.BytesIO(data)) as stream:
            while block := stream.read(_BLOCK):
                self._count(len(block))
            stream.seek(0)
            return stream.read()

    def _unzip(self, member: Member, depth: int) -> Iterator[Member]:
        with _unpacking():
            archive = zipfile.ZipFile(io.BytesIO(member.data))
        entries = archive.infolist()
        check_members(len(entries))
        self._count(sum(entry.file_size for entry in entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise Unreadable("the archive has a password. Unpack it first.")
        if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            with _unpacking():
                check_extent(archive)
            yield member
            return
        for entry in filter(_may_be_table, entries):
            with within(entry.filename), _unpacking(), archive.open(entry) as stream:
                data = stream.read(entry.file_size)
            yield from self.members(Member(entry.filename, data), depth + 1)


def _may_be_table(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename)
    hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not (entry.is_dir() or hidden) and bool(_TABLES.fullmatch(path.suffix))


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except NotImplementedError:
        raise Unreadable("the archive uses an unusual compression. Unpack it first.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError) as error:
        raise damaged("archive", error) from None
