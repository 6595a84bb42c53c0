"""What the remote sources share: backfill, resuming, revisions, holes and late days."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

import pandas as pd

from ..config.sources import Remote
from .coverage import HISTORY, REVISIONS, Coverage, name_days
from .errors import BadReply
from .protocol import Batch, Problem, Pull
from .tables import DAY, complete_days, interval_series, local_days, midnight, tidy

# After this many failures in a row, the rest of a feed waits for the next pull.
FAILURES = 2


@dataclass(frozen=True)
class Feed:
    """Series that one kind of request brings together."""

    # Empty when only the reply tells.
    series: tuple[str, ...]
    # Values from a UTC start up to an end. More is harmless; none means not published.
    fetch: Callable[[pd.Timestamp, pd.Timestamp], pd.DataFrame]
    days_a_request: int
    # What to check when there is no data at all.
    remedy: str
    name: str | None = None
    revised: bool = True
    earliest: date = date.min
    # Those of the series that no day waits for.
    optional: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return self.name or ", ".join(self.series)

    @property
    def needed(self) -> list[str]:
        return [name for name in self.series if name not in self.optional]

    @property
    def day_ahead(self) -> bool:
        return any(name.endswith(("price", "_forecast")) for name in self.series)


def today_of(request: Pull) -> date:
    return request.now.astimezone(ZoneInfo(request.timezone)).date()


def pull_feeds(feeds: Sequence[Feed], settings: Remote, request: Pull) -> Iterator[Batch | Problem]:
    pulls = [FeedPull(feed, settings, request) for feed in feeds]
    # Every feed's newest days come before any older ones, in case the provider cuts the pull short.
    steps = sorted(
        ((rank, pull) for pull in pulls for rank in range(len(pull.windows))),
        key=lambda step: step[0],
    )
    request.progress(0, len(steps))
    for done, (rank, pull) in enumerate(steps, start=1):
        if pull.failures_in_a_row < FAILURES and (batch := pull.ask(pull.windows[rank])):
            yield batch
        request.progress(done, len(steps))
    for pull in pulls:
        if problem := pull.problem():
            yield problem


class FeedPull:
    """One feed during one pull."""

    def __init__(self, feed: Feed, settings: Remote, request: Pull) -> None:
        self.feed = feed
        self.timezone = request.timezone
        self.today = today_of(request)
        fingerprint = settings.fingerprint(request.timezone)
        self.coverage = Coverage.load(request.marks.get(feed.key), fingerprint, self.today)
        self.first = max(settings.since or self.today - HISTORY, feed.earliest)
        last = self.today + DAY if feed.day_ahead or not feed.series else self.today
        due = self.coverage.due(self.first, last, self.today, feed.revised)
        self.windows = _windows(due, feed.days_a_request)
        self.failures_in_a_row = 0
        self.failure: str | None = None
        self.seen: set[str] = set()

    def ask(self, days: list[date]) -> Batch | None:
        start, end = midnight(days[0], self.timezone), midnight(days[-1] + DAY, self.timezone)
        try:
            reply = self.feed.fetch(start, end)
        except BadReply as error:
            self.failures_in_a_row += 1
            self.failure = self.failure or f"{self.feed.key}, {days[0]} to {days[-1]}: {error}"
            return None
        self.failures_in_a_row = 0
        table = tidy(reply)
        table = tidy(table[local_days(table, self.timezone).isin(pd.DatetimeIndex(days))])
        self.seen.update(table.columns)
        self.coverage.record(
            days, self._complete(table, self.feed.needed or interval_series(reply))
        )
        if days is self.windows[-1] and not self.failure:
            self.coverage.reviewed = self.today
        asked = start.tz_convert(self.timezone), end.tz_convert(self.timezone)
        return Batch(self.feed.key, self.coverage.mark(), table, days=asked)

    def _complete(self, table: pd.DataFrame, series: Sequence[str]) -> set[date]:
        if series:
            return complete_days(table, series, self.timezone)
        return set(local_days(table, self.timezone).date)

    def problem(self) -> Problem | None:
        key = self.feed.key
        if self.failure:
            return Problem(key, self.failure)
        silent = (
            [name for name in self.feed.needed if name not in self.seen] if self.seen else [key]
        )
        # Providers answer a wrong place just as they answer a day that is not yet published.
        if silent and not self.coverage.received and self.first < self.today - REVISIONS:
            since = f"No data for {', '.join(silent)} since {self.first}."
            return Problem(key, f"{since} {self.feed.remedy}")
        last = self.today + DAY if self.feed.day_ahead else self.today - DAY
        if awaited := self.coverage.awaited(self.today, last):
            message = f"{key}: not yet published in full for {name_days(awaited)}."
            return Problem(key, message, pending=True)
        return None


def _windows(days: list[date], span: int) -> list[list[date]]:
    """Group sorted days into as few requests as can hold them, the newest first."""
    windows: list[list[date]] = []
    for day in reversed(days):
        if windows and (windows[-1][-1] - day).days < span:
            windows[-1].insert(0, day)
        else:
            windows.append([day])
    return windows
