"""What a source hands to the store."""

from collections.abc import Callable, Iterator, Mapping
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


@dataclass(frozen=True)
class Batch:
    """Observations that are stored whole, with their mark, or not at all."""

    key: str  # a file, or a feed's series and window
    mark: str
    table: pd.DataFrame  # a sorted, unique UTC index named "time"; one float column a series
    warnings: tuple[str, ...] = ()  # why the data looks wrong as a whole


@dataclass(frozen=True)
class Problem:
    """A part that could not be read. It shows in `status` until a pull no longer reports it."""

    key: str
    message: str
    # The provider works, but has not published this yet.
    pending: bool = False


class Source(Protocol):
    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        """Yield what is new. Raises PricecastError when the source fails as a whole."""
