"""Keeps requests to a host within the host's limits, across markets and worker processes."""

import json
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

# A longer wait is left to a later pull, so that a forecast is never held up by it.
LONGEST_WAIT = 65.0
# A host counts a request when it arrives, which is a little after it was sent.
MARGIN = 1.02
HOLD = "hold"

# For each limit, its requests as [when the host stops counting it, cost].
Book = dict[str, list[list[float]]]


@dataclass(frozen=True)
class Rate:
    calls: float
    seconds: float = 60
    scope: str = ""  # tells like limits apart, such as those of two paths


class Pacer:
    def __init__(self, file: Path | None) -> None:
        self._file = file
        self._lock = threading.Lock()
        self._book: Book = {}

    def hold(self, seconds: float) -> None:
        """Send nothing for this long."""
        with self._open_book() as book:
            book.setdefault(HOLD, []).append([time.time() + seconds, 0])

    def acquire(self, rates: Sequence[Rate], cost: float) -> float:
        """Wait until a request may go and return 0, or return the wait if it is too long."""
        with self._open_book() as book:
            now = time.time()
            holds = [until for until, _ in book.get(HOLD, [])]
            start = max([now, *holds, *(_free_at(book, rate, cost) for rate in rates)])
            if start - now > LONGEST_WAIT:
                return start - now
            for rate in rates:
                book.setdefault(str(rate), []).append([start + rate.seconds * MARGIN, cost])
        sleep(start - now)
        return 0

    @contextmanager
    def _open_book(self) -> Iterator[Book]:
        """If the file cannot be used, as on a full disk, this process still paces itself."""
        with self._lock, ExitStack() as locks:
            if self._file:
                with suppress(OSError, ValueError):
                    self._file.parent.mkdir(mode=0o700, exist_ok=True)
                    locks.enter_context(FileLock(f"{self._file}.lock", timeout=10))
                    self._book = json.loads(self._file.read_bytes())
            now = time.time()
            self._book = {
                limit: [entry for entry in entries if entry[0] > now]
                for limit, entries in self._book.items()
            }
            yield self._book
            if self._file:
                with suppress(OSError):
                    self._file.write_text(json.dumps(self._book))


def _free_at(book: Book, rate: Rate, cost: float) -> float:
    for counted_until, earlier_cost in sorted(book.get(str(rate), []), reverse=True):
        cost += earlier_cost
        if cost > rate.calls:
            return counted_until
    return 0


def sleep(seconds: float) -> None:
    if seconds > 0:
        time.sleep(seconds)


@cache
def pacer_of(provider: str, host: str, state_dir: Path | None) -> Pacer:
    name = quote(f"{provider}-{host}", safe="")
    return Pacer(state_dir / "pacing" / f"{name}.json" if state_dir else None)
