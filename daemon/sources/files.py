"""Files on this machine, named by a pattern."""

import glob
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pricecast.errors import PricecastError

from ..config.sources import FilesSettings, is_url
from ..reading.reader import Reading, read_file
from .conventions import Note, agreed, split_mark, stored_notes
from .http.downloads import Downloads
from .protocol import Batch, Problem, Pull, Source
from .shifts import find_shifts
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
        files = _Readings(self, request)
        files.read_due(names)
        readings = {name: file.reading for name, file in files.read.items()}
        new = {name for name, file in files.read.items() if not file.unchanged}
        shifts = find_shifts(readings, new, request)
        # What was misread is put right first, so that no other file seems to revise it.
        for name in sorted(names, key=lambda name: not files.was_misread(name)):
            batch, shift = None, shifts.get(name)
            if name in files.refused:
                yield Problem(name, files.refused[name])
                continue
            if shift and shift.refuses:
                yield Problem(name, shift.message)
                continue
            if name in files.read:
                batch = files.batch(name)
                yield replace(batch, warnings=(*batch.warnings, shift.message)) if shift else batch
            if name in request.forgotten and (batch is None or batch.table.empty):
                message = f"{name} was forgotten, and is not read again until it changes."
                yield Problem(name, message, pending=True)

    def read(self, path: Path, timezone: str) -> Reading:
        """Any file, as one of this source's: with their conventions, where it leaves one open."""
        with suppress(PricecastError):
            reading = read_file(path, self.settings, timezone)
            if not reading.conventions.asked:
                return reading
        notes = {}
        for own in self.paths():
            with suppress(PricecastError):
                notes[str(own)] = Note(read_file(own, self.settings, timezone).conventions.shown)
        return read_file(path, self.settings, timezone, agreed(notes))

    def paths(self) -> list[Path]:
        """The source's files on this machine, which may be none."""
        with suppress(PricecastError):
            return [self.folder / name for name in self._matches()]
        return []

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


@dataclass(frozen=True)
class _File:
    reading: Reading
    content: str  # its table's digest
    signature: str
    unchanged: bool  # since it was stored


class _Readings:
    """The files of one pull. All are read before any is stored, as each may explain the others."""

    def __init__(self, source: Files, request: Pull) -> None:
        self.source, self.request = source, request
        self.fingerprint = source.settings.fingerprint(request.timezone)
        self.stored_notes = stored_notes(request.marks, self.fingerprint, request.forgotten)
        self.notes = dict(self.stored_notes)
        self.read: dict[str, _File] = {}
        self.refused: dict[str, str] = {}

    def read_due(self, names: list[str]) -> None:
        known = agreed(self.notes)
        for done, name in enumerate(names, start=1):
            self._try(name, known, only_if_due=True)
            self.request.progress(done, len(names))
        remembered = [name for name in names if name not in self.request.forgotten]
        if self.refused or any(self.notes[name].assumed for name in self.read):
            # An earlier release did not note what its files showed.
            for name in remembered:
                if name not in self.notes and name not in self.refused:
                    self._try(name, known)
        learned = agreed(self.notes)
        for name in dict.fromkeys([*remembered, *self.read]):
            if name in self.refused:
                if learned != known:
                    self._try(name, learned)
            elif self.notes.get(name, Note()).is_outdated(learned):
                self._try(name, learned)

    def batch(self, name: str) -> Batch:
        file, wanted = self.read[name], name in self.request.wanted_again
        same = file.content == self._mark(name)[2]
        # A file that was only touched must not undo what a later file has revised.
        table = empty_table() if same and not wanted else file.reading.table
        mark = self.notes[name].after(f"{file.signature} {self.fingerprint} {file.content}")
        reread = file.unchanged or same
        return Batch(
            name,
            mark,
            table,
            file.reading.warnings,
            reread=reread,
            misread_before=self.was_misread(name),
        )

    def was_misread(self, name: str) -> bool:
        """Whether the same file gives other values under the same settings."""
        if (file := self.read.get(name)) is None:
            return False
        _, read_with, content = self._mark(name)
        return file.unchanged and read_with == self.fingerprint and file.content != content

    def _mark(self, name: str) -> list[str]:
        """The file's signature, the settings' fingerprint and the table's digest, as stored."""
        return split_mark(self.request.marks.get(name, "- - -"))[0].rsplit(" ", 2)

    def _try(self, name: str, known: dict[str, str], only_if_due: bool = False) -> None:
        request, path = self.request, self.source.folder / name
        signature, read_with, _ = self._mark(name)
        self.read.pop(name, None)
        self.refused.pop(name, None)
        try:
            before = _signature(path)
            settled = read_with == self.fingerprint and name not in request.wanted_again
            if only_if_due and signature == before and (settled or name in request.forgotten):
                return
            reading = read_file(path, self.source.settings, request.timezone, known)
            if _signature(path) != before:
                raise PricecastError(f"{name}: still being written. It is read at the next pull.")
        except PricecastError as error:
            self.refused[name] = str(error)
        except OSError as error:
            self.refused[name] = f"{name}: {error.strerror}. It is tried again at each pull."
        else:
            self.read[name] = _File(reading, digest(reading.table), before, signature == before)
            self.notes[name] = Note.of(reading.conventions, self.stored_notes.get(name))


def _is_data(path: Path) -> bool:
    scratch = path.name.startswith(SCRATCH_PREFIXES) or path.name.endswith(SCRATCH_SUFFIXES)
    return path.is_file() and not scratch


def _signature(path: Path) -> str:
    # The change time also moves when a copy keeps the size and the modification time.
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
