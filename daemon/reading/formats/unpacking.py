"""Unpacks zip and gzip, within the limits."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath

from ..errors import Unreadable, damaged, within
from ..limits import check_members, check_unpacked_size
from .excel import check_extent

_DEEPEST = 3
_BLOCK = 1 << 22
_TABLES = re.compile(r"\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|gz|zip|\d)|", re.IGNORECASE)


@dataclass
class Unpacker:
    """Counts unpacked bytes over all members, so that nesting gets round no limit."""

    size: int = 0

    def members(self, data: bytes, name: str = "", depth: int = 0) -> Iterator[tuple[str, bytes]]:
        """The file itself, named "", or the files that it holds, each with its path."""
        if depth > _DEEPEST:
            raise Unreadable("the file holds archives within archives. Unpack it first.")
        if data.startswith(b"\x1f\x8b"):
            yield from self.members(self._gunzip(data), name, depth + 1)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._unzip(name, data, depth)
        else:
            yield name, data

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

    def _unzip(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        with _unpacking():
            archive = zipfile.ZipFile(io.BytesIO(data))
        entries = archive.infolist()
        check_members(len(entries))
        self._count(sum(entry.file_size for entry in entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise Unreadable("the archive has a password. Unpack it first.")
        if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            with _unpacking():
                check_extent(archive)
            yield name, data
            return
        for entry in filter(_may_be_table, entries):
            with within(entry.filename), _unpacking(), archive.open(entry) as stream:
                content = stream.read(entry.file_size)
            yield from self.members(content, entry.filename, depth + 1)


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
