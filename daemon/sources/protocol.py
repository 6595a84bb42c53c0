"""What a source hands to the store."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Protocol

import pandas as pd


@dataclass(frozen=True)
class Pull:
    """One request for what is new at a source."""

    now: datetime
    timezone: str
    # The mark of every batch stored so far, by key, so that a source can skip what it has done.
    marks: Mapping[str, str] = field(default_factory=dict)
    # Called with the steps done and the steps in all.
    progress: Callable[[int, int], None] = lambda done, total: None
    # Where processes agree on the pace of their requests. Without it, each paces only itself.
    state_dir: Path | None = None
    # Keys of files that are not read until they change, and of those read although they have not.
    forgotten: Collection[str] = ()
    wanted_again: Collection[str] = ()
    # What each of the source's files has stored of a table's series and days.
    stored: Callable[[pd.DataFrame], Mapping[str, pd.DataFrame]] = lambda table: {}


@dataclass(frozen=True)
class Batch:
    """Observations that are stored whole, with their mark, or not at all."""

    key: str  # a file, or a feed's series and window
    mark: str
    # A sorted UTC index named "time", and one float column a series. Only with a column
    # `issued_at` may a time have several rows.
    table: pd.DataFrame
    warnings: tuple[str, ...] = ()  # why the data looks wrong as a whole
    # Of a request, not a file: its first and its last midnight, on the market's clock.
    days: tuple[pd.Timestamp, pd.Timestamp] | None = None
    # The file is as it was, and only read again. The table is empty if it reads as before.
    reread: bool = False
    # It reads otherwise under the same settings, now that other files have shown its convention.
    misread_before: bool = False

    @property
    def origin(self) -> str:
        if self.days is None:
            return self.key
        last = self.days[1] - pd.Timedelta(1)
        return f"{self.key}, {self.days[0]:%Y-%m-%d} to {last:%Y-%m-%d}"


@dataclass(frozen=True)
class Problem:
    """A part that could not be read. It shows in `status` until a pull no longer reports it."""

    key: str
    message: str
    # No fault, only a note, such as that the provider has not published this yet.
    pending: bool = False


class Source(Protocol):
    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        """Yield what is new. Raises PricecastError when the source fails as a whole."""
