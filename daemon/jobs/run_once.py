"""One whole cycle, by hand: what `pricecast run` does."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import joblib

from pricecast.errors import PricecastError
from pricecast.market import ONE_DAY

from ..reports.briefing import Briefing
from ..reports.queries import read_issue
from ..runtime.executor import Executor
from ..store.database import transaction
from ..store.issues import latest_issue
from .context import Context
from .delivery import CHANNELS, deliver
from .runner import Turn, go_live


@dataclass
class Run:
    """One market's part."""

    turn: Turn
    day: date
    replay: bool

    @classmethod
    def of(cls, context: Context, executor: Executor, day: date | None) -> "Run":
        market, now = context.calendar, context.clock()
        tomorrow = market.day_of(now) + ONE_DAY
        if day and day > tomorrow:
            raise PricecastError(
                f"{day} cannot be forecast before {day - ONE_DAY}. Choose {tomorrow} or earlier."
            )
        replay = day is not None and market.auction_at(day) < now
        return cls(Turn(context, executor, by_hand=True), day or tomorrow, replay)

    def pull(self) -> None:
        turn = self.turn
        turn.pull()
        if "pull" in turn.failures and not turn.due().progress.has_data:
            # A mistake in setting up, which is for whoever runs this and not for staff.
            turn.failures["forecast"] = turn.failures.pop("pull")

    def forecast(self) -> None:
        if self.replay:
            self.turn.replay(self.day)
        else:
            go_live(self.turn.context)
            self.turn.work()

    def outlook(self) -> None:
        if self.turn.context.settings.outlook:
            self.turn.outlook(self.day, self.replay)

    def report(self) -> None:
        self.turn.report()

    def train_slow_members(self) -> None:
        if not self.replay and "forecast" not in self.turn.failures:
            self.turn.study()

    def briefing(self) -> Briefing | None:
        context = self.turn.context
        with transaction(context.url) as db:
            issue = latest_issue(db, context.market_id, self.day, self.replay)
            return read_issue(db, issue.id) if issue else None


def cycle(runs: Sequence[Run], issued: Callable[[], None] = lambda: None) -> list[str]:
    """Pull, forecast and mail; call `issued`; write the reports. Returns why any mail is unsent.

    The outlook is made meanwhile, so that it adds little to the wait.
    """
    with _threads(runs[0].turn.context) as threads, _threads(runs[0].turn.context) as meanwhile:
        list(threads.map(Run.pull, runs))
        fed = [run for run in runs if "forecast" not in run.turn.failures]
        outlooks = meanwhile.map(Run.outlook, fed)
        list(threads.map(Run.forecast, fed))
        contexts = [run.turn.context for run in runs]
        unsent = [why for channel in CHANNELS for why in deliver(contexts, channel, patient=False)]
        issued()
        list(outlooks)
        list(threads.map(Run.report, fed))
    return unsent


def train_slow_members(runs: Sequence[Run]) -> None:
    """For the forecasts of later days. It can take hours."""
    with _threads(runs[0].turn.context) as threads:
        list(threads.map(Run.train_slow_members, runs))


@contextmanager
def _threads(context: Context) -> Iterator[ThreadPoolExecutor]:
    threads = ThreadPoolExecutor(context.config.workers or joblib.cpu_count())
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
