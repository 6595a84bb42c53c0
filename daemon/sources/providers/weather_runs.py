"""A weather model's daily runs, each stored whole with the moment at which it was out."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta

import pandas as pd

from pricecast.data.readings import ISSUED_AT

from ...config.sources import OpenMeteoSettings
from ..coverage import HISTORY, Coverage, name_days
from ..errors import BadReply, SourceDown
from ..feed import FAILURES
from ..http.client import AllowanceSpent
from ..protocol import Batch, Problem, Pull
from ..tables import DAY, HOUR, complete_days, local_days, midnight, tidy

KEY = "runs"
FIRST_RUN = date(2024, 3, 14)
LEADS = 7
# A run starts at 00 UTC. It is documented to be out by 06 UTC, and users report half an hour more.
OUT_AFTER = 7 * HOUR
# Older runs are history: they leave calls for tomorrow's, and a missing one is tried once a day.
RECENT = timedelta(days=2)
RUNS_A_BATCH = 14

# From a run's day, and whether it is history, to its values. Empty if there is no such run.
Fetch = Callable[[date, bool], pd.DataFrame]


def out_at(run: date) -> pd.Timestamp:
    return midnight(run, "UTC") + OUT_AFTER


class Runs:
    """One pull, the newest run first."""

    def __init__(self, fetch: Fetch, settings: OpenMeteoSettings, request: Pull) -> None:
        self.fetch, self.settings, self.request = fetch, settings, request
        self.now = pd.Timestamp(request.now).tz_convert("UTC")
        self.newest = (self.now - OUT_AFTER).date()
        fingerprint = settings.fingerprint(request.timezone)
        self.coverage = Coverage.load(request.marks.get(KEY), fingerprint, self.newest)
        # A day's forecast comes from the run of the day before.
        self.first = max((settings.since or self.newest - HISTORY) - DAY, FIRST_RUN)
        self.problem: Problem | None = None
        self.unstored: dict[date, pd.DataFrame] = {}

    def pull(self) -> Iterator[Batch | Problem]:
        due, failures_in_a_row = self._due(), 0
        for done, run in enumerate(due):
            self.request.progress(done, len(due))
            try:
                self._ask(run)
                failures_in_a_row = 0
            except (BadReply, SourceDown) as error:
                waiting = isinstance(error, AllowanceSpent) and self._is_history(run)
                self.problem = self.problem or Problem(KEY, f"The run of {run}: {error}", waiting)
                failures_in_a_row += 1
                if isinstance(error, SourceDown) or failures_in_a_row == FAILURES:
                    break
            if len(self.unstored) == RUNS_A_BATCH:
                yield self._batch()
        self.request.progress(len(due), len(due))
        self.coverage.reviewed = self.newest
        if self.unstored:
            yield self._batch()
        if problem := self.problem or self._missing():
            yield problem

    def _due(self) -> list[date]:
        daily = self.coverage.reviewed < self.newest
        return [
            run
            for run in reversed(self.coverage.due(self.first, self.newest, self.newest, False))
            if daily or run not in self.coverage.holes or not self._is_history(run)
        ]

    def _is_history(self, run: date) -> bool:
        return run <= self.newest - RECENT

    def _ask(self, run: date) -> None:
        timezone, last = self.request.timezone, run + LEADS * DAY
        table = tidy(self.fetch(run, self._is_history(run)))
        table = table[local_days(table, timezone) <= pd.Timestamp(last)]
        issued = out_at(run)
        if run in self.coverage.holes:
            # It was seen to be late. Even so it must not outrank the run that follows it.
            issued = min(self.now, out_at(run + DAY) - HOUR)
        series = self.settings.series
        full_rows = table.reindex(columns=series).dropna()
        whole = {run + DAY, last} <= complete_days(full_rows, series[:1], timezone)
        self.coverage.record([run], [run] if whole else [])
        self.unstored[run] = table.assign(**{ISSUED_AT: issued})

    def _batch(self) -> Batch:
        runs, self.unstored = self.unstored, {}
        start, end = (
            midnight(day, self.request.timezone).tz_convert(self.request.timezone)
            for day in (min(runs), max(runs) + DAY)
        )
        return Batch(KEY, self.coverage.mark(), tidy(pd.concat(runs.values())), days=(start, end))

    def _missing(self) -> Problem | None:
        model = self.settings.model
        if not self.coverage.received and self._is_history(self.first):
            message = f"No whole run of {model} since {self.first}. Check the source's model."
            return Problem(KEY, message)
        if awaited := self.coverage.awaited(self.newest, self.newest):
            return Problem(KEY, f"No whole run of {model} for {name_days(awaited)}.", pending=True)
        return None
