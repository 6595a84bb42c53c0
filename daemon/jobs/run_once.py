"""One whole cycle, by hand: what `pricecast run` does."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date

import joblib

from pricecast.errors import PricecastError
from pricecast.market import ONE_DAY

from ..runtime.executor import Executor
from ..store.alerts import read_notices
from ..store.database import transaction
from ..store.issue_queries import read_issue
from ..store.issues import latest_issue
from ..store.records import Issue
from ..store.week_queries import WeekAhead, read_week
from .context import Context
from .delivery import deliver
from .outlook import SAVED
from .readers import channels
from .runner import JobRunner, go_live


@dataclass
class Run:
    """One market's part."""

    runner: JobRunner
    day: date
    replay: bool

    @classmethod
    def of(cls, context: Context, executor: Executor, day: date | None, slow: bool = True) -> "Run":
        market, now = context.calendar, context.clock()
        tomorrow = market.day_of(now) + ONE_DAY
        if day and day > tomorrow:
            raise PricecastError(
                f"{day} cannot be forecast before {day - ONE_DAY}. Choose {tomorrow} or earlier."
            )
        replay = day is not None and market.auction_at(day) < now
        return cls(JobRunner(context, executor, manual=True, slow=slow), day or tomorrow, replay)

    @property
    def made_live_forecast(self) -> bool:
        return not self.replay and "forecast" not in self.runner.failures

    def pull(self) -> None:
        runner = self.runner
        runner.pull()
        if "pull" in runner.failures and not runner.due().progress.has_data:
            # A mistake in setting up, which is for whoever runs this and not for staff.
            runner.failures["forecast"] = runner.failures.pop("pull")

    def forecast(self) -> None:
        if self.replay:
            self.runner.replay(self.day)
        else:
            go_live(self.runner.context)
            self.runner.work()

    def outlook(self) -> None:
        if not self.runner.context.settings.outlook or self.issue() is None:
            return
        if self.replay:
            self.runner.replay_outlook(self.day)
        else:
            self.runner.outlook_jobs()

    def outlook_starts_cold(self) -> bool:
        """It then takes long, and the report that was just named should not wait for it."""
        context = self.runner.context
        wanted = context.settings.outlook and not self.replay
        return wanted and not (context.models_folder(replay=False) / SAVED).exists()

    def report(self) -> None:
        self.runner.report()

    def train_slow_members(self) -> None:
        if self.made_live_forecast:
            self.runner.slow_jobs()

    def notices(self) -> list[str]:
        context = self.runner.context
        with transaction(context.url) as db:
            return list(read_notices(db, context.market_id).values())

    def issue(self) -> Issue | None:
        context = self.runner.context
        with transaction(context.url) as db:
            row = latest_issue(db, context.market_id, self.day, self.replay)
            return replace(read_issue(db, row.id), language=context.language) if row else None

    def week(self) -> tuple[Issue, WeekAhead] | None:
        """With the issue of its first day."""
        context, issue = self.runner.context, self.issue()
        if issue is None or not context.settings.outlook:
            return None
        with transaction(context.url) as db:
            week = read_week(db, issue)
        return (issue, week) if week else None


def cycle(runs: Sequence[Run], issued: Callable[[], None] = lambda: None) -> list[str]:
    """Pull, forecast and mail; call `issued`; make the outlooks and write the reports.

    Returns why any mail is unsent.
    """
    contexts = [run.runner.context for run in runs]

    def send(channel: str) -> list[str]:
        return deliver(contexts, channel, patient=False)

    with _threads(contexts[0]) as threads:
        list(threads.map(Run.pull, runs))
        fed = [run for run in runs if "forecast" not in run.runner.failures]
        list(threads.map(Run.forecast, fed))
        unsent = {channel: send(channel) for channel in channels(contexts[0].config)}
        issued()
        list(threads.map(Run.report, filter(Run.outlook_starts_cold, fed)))
        list(threads.map(Run.outlook, fed))
        if any("outlook" in run.runner.done for run in fed):
            # For its early notices. A channel that has just failed is not waited for again.
            unsent = {channel: errors or send(channel) for channel, errors in unsent.items()}
        list(threads.map(Run.report, fed))
    return [why for errors in unsent.values() for why in errors]


def train_slow_members(runs: Sequence[Run]) -> None:
    """For the forecasts of later days. It can take hours."""
    with _threads(runs[0].runner.context) as threads:
        list(threads.map(Run.train_slow_members, runs))


@contextmanager
def _threads(context: Context) -> Iterator[ThreadPoolExecutor]:
    threads = ThreadPoolExecutor(context.config.workers or joblib.cpu_count())
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
