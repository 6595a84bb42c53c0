"""Files on this machine, named by a pattern."""

import glob
from collections.abc import Iterator
from pathlib import Path

from pricecast.errors import PricecastError

from ..config.sources import FilesSettings, is_url
from ..reading.reader import read_file
from .http.downloads import Downloads
from .protocol import Batch, Problem, Pull, Source
from .tables import digest, empty_table

# What Excel, LibreOffice, browsers and copying tools leave beside the real files.
SCRATCH_PREFIXES = ("~$", ".")
SCRATCH_SUFFIXES = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


def build(settings: FilesSettings, folder: Path) -> Source:
    return Downloads(settings) if is_url(settings.path) else Files(settings, folder)


class Files:
    def __init__(self, settings: FilesSettings, folder: Path) -> None:
        self.settings = settings
        self.folder = folder

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        names = self._matches()
        for done, name in enumerate(names, start=1):
            try:
                if batch := self._read(name, request):
                    yield batch
                if name in request.forgotten and (batch is None or batch.table.empty):
                    message = f"{name} was forgotten, and is not read again until it changes."
                    yield Problem(name, message, pending=True)
            except PricecastError as error:
                yield Problem(name, str(error))
            except OSError as error:
                yield Problem(name, f"{name}: {error.strerror}. It is tried again at each pull.")
            request.progress(done, len(names))

    def _matches(self) -> list[str]:
        """In order of name, so that of two files with the same interval the later one counts."""
        pattern = str(Path(self.settings.path).expanduser())
        if (self.folder / pattern).is_file():
            return [pattern]
        if (self.folder / pattern).is_dir():
            pattern = f"{glob.escape(pattern)}/*"
        # Path.glob takes no absolute pattern.
        found = glob.glob(pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207
        names = sorted(name for name in found if _is_data(self.folder / name))
        if not names:
            raise PricecastError(
                f"No file matches {self.folder / pattern}. "
                "Put the files there, or correct the source's path."
            )
        return names

    def _read(self, name: str, request: Pull) -> Batch | None:
        path = self.folder / name
        before = _signature(path)
        fingerprint = self.settings.fingerprint(request.timezone)
        signature, read_with, stored_digest = request.marks.get(name, "- - -").rsplit(" ", 2)
        unchanged, wanted = signature == before, name in request.wanted_again
        if unchanged and (name in request.forgotten or (read_with == fingerprint and not wanted)):
            return None
        reading = read_file(path, self.settings, request.timezone)
        if _signature(path) != before:
            raise PricecastError(f"{name}: still being written. It is read at the next pull.")
        content = digest(reading.table)
        same = content == stored_digest
        # A file that was only touched must not undo what a later file has revised.
        table = empty_table() if same and not wanted else reading.table
        mark = f"{before} {fingerprint} {content}"
        return Batch(name, mark, table, reading.warnings, reread=unchanged or same)


def _is_data(path: Path) -> bool:
    scratch = path.name.startswith(SCRATCH_PREFIXES) or path.name.endswith(SCRATCH_SUFFIXES)
    return path.is_file() and not scratch


def _signature(path: Path) -> str:
    # The change time also moves when a copy keeps the size and the modification time.
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
