"""Files at a URL, one for each day, month or year that its date placeholders tell apart."""

from collections.abc import Iterator
from datetime import date
from urllib.parse import unquote

import pandas as pd

from pricecast.errors import PricecastError

from ...config.credentials import remember_url, scrub
from ...config.placeholders import dates_in, with_date, with_secrets
from ...config.sources import FilesSettings
from ...reading.errors import NoValues
from ...reading.limits import MAX_FILE_BYTES
from ...reading.reader import Reading, read_bytes
from ..conventions import Note, agreed, split_mark, stored_notes
from ..coverage import HISTORY, REVISIONS, Coverage, name_days
from ..errors import BadReply, SourceDown
from ..feed import today_of
from ..protocol import Batch, Problem, Pull
from ..tables import DAY, complete_days, digest, empty_table, interval_series, local_days
from .client import Client, Provider, Request
from .pacing import Rate

PROVIDER = Provider(
    "files",
    [Rate(300)],
    "Check the key or password in the source's path.",
    max_bytes=MAX_FILE_BYTES,
)
KEY = "days"
# When the server fails for this many files in a row, the pull skips to the recent ones.
FAILURES = 5


class Downloads:
    def __init__(self, settings: FilesSettings) -> None:
        self.settings = settings
        self.notes: dict[str, Note] = {}

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        path = self.settings.path
        with_secrets(path)  # a missing secret fails the source, not each of its files
        remember_url(path)
        fingerprint = self.settings.fingerprint(request.timezone)
        self.notes = stored_notes(request.marks, fingerprint, request.forgotten)
        with Client(PROVIDER, self.settings, request.state_dir) as client:
            if dates_in(path, request.now):
                yield from self._pull_dated(client, request)
            elif reading := self._download(client, path, request.timezone):
                yield from self._if_changed(_file_name(path), reading, request)
            else:
                raise PricecastError(f"{_file_name(path)} is missing or empty. Check the path.")

    def _pull_dated(self, client: Client, request: Pull) -> Iterator[Batch | Problem]:
        today = today_of(request)
        fingerprint = self.settings.fingerprint(request.timezone)
        coverage = Coverage.load(request.marks.get(KEY), fingerprint, today)
        first = self.settings.since or today - HISTORY
        # Oldest first, so that a file which revises an earlier one has the last word.
        files: dict[str, list[date]] = {}
        for day in coverage.due(first, today + DAY, today):
            files.setdefault(with_date(self.settings.path, day), []).append(day)
        failures, found = 0, False
        for done, (url, days) in enumerate(files.items()):
            request.progress(done, len(files))
            if failures >= FAILURES and days[-1] < today - REVISIONS:
                continue
            key = dates_in(self.settings.path, days[0])
            try:
                reading = self._download(client, url, request.timezone)
            except SourceDown:
                raise
            except PricecastError as error:
                failures = failures + 1 if isinstance(error, BadReply) else 0
                found = True
                coverage.forget(days)
                yield Problem(key, scrub(f"The file for {key}: {error}"))
                continue
            failures = 0
            coverage.record(
                days, _covered(reading.table, days, request.timezone) if reading else ()
            )
            if reading:
                found = True
                yield from self._if_changed(key, reading, request)
                yield Batch(KEY, coverage.mark(), empty_table())
        request.progress(len(files), len(files))
        coverage.reviewed = today
        yield Batch(KEY, coverage.mark(), empty_table())
        if not (found or coverage.received) and first < today - REVISIONS:
            yield Problem(KEY, f"There is no file for any day since {first}. Check the path.")
        elif awaited := coverage.awaited(today, today + DAY):
            yield Problem(KEY, f"Not yet published in full for {name_days(awaited)}.", pending=True)

    def _if_changed(self, key: str, reading: Reading, request: Pull) -> Iterator[Batch]:
        content, (stored, _) = digest(reading.table), split_mark(request.marks.get(key, ""))
        note = self.notes[key] = Note.of(reading.conventions, self.notes.get(key))
        mark = f"{self.settings.fingerprint(request.timezone)} {content}"
        same, wanted = stored.endswith(content), key in request.wanted_again
        if mark != stored or wanted:
            table = empty_table() if same and not wanted else reading.table
            yield Batch(key, note.after(mark), table, reading.warnings, reread=same)

    def _download(self, client: Client, url: str, timezone: str) -> Reading | None:
        name = _file_name(url)
        reply = client.get(Request(with_secrets(url)))
        if reply.status in (204, 404, 410):
            return None
        if reply.status != 200:
            raise PricecastError(f"{name}: {reply.describe()} Check the source's path.")
        try:
            return read_bytes(reply.body, name, self.settings, timezone, agreed(self.notes))
        except NoValues:
            return None


def _file_name(url: str) -> str:
    """The last part of the path: a key may stand anywhere else."""
    path = url.split("?")[0].split("#")[0].split("/")[3:]
    return unquote(path[-1]) if path and path[-1] else "download"


def _covered(table: pd.DataFrame, days: list[date], timezone: str) -> set[date]:
    """The days that need not be asked for again. A file's days may be local or UTC."""
    series, held = interval_series(table), set(local_days(table, timezone).date)
    complete = complete_days(table, series, timezone) | complete_days(table, series, "UTC")
    if not series:
        complete = held
    # A daily file may be named for the day it appeared, and hold the day before or after.
    if complete and len(days) == 1 and days[0] not in held:
        return set(days)
    return complete
