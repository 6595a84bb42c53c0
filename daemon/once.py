"""One whole cycle, by hand: what `pricecast run` does."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date

import joblib

from pricecast.errors import PricecastError
from pricecast.market import ONE_DAY

from .executor import Executor
from .jobs.context import Context
from .jobs.delivery import CHANNELS, deliver
from .jobs.turns import Turn, go_live
from .reports.briefing import Briefing
from .reports.queries import read_issue
from .store.database import transaction
from .store.issues import latest_issue


@dataclass
class Run:
    """One market's part."""

    turn: Turn
    day: date
    replay: bool
    # As in a backtest, slow members sit out the first day. `serve` trains them at once.
    with_slow_members: bool = False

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

    def issue(self) -> None:
        turn = self.turn
        turn.pull()
        if "pull" in turn.failures and not turn.due().progress.has_data:
            # A mistake in setting up, which is for whoever runs this and not for staff.
            turn.failures["forecast"] = turn.failures.pop("pull")
        elif self.replay:
            turn.replay(self.day)
        else:
            go_live(turn.context)
            trained_for = turn.due().progress.last("train").day
            self.with_slow_members = trained_for is not None and trained_for < self.day
            turn.work()

    def finish(self) -> None:
        turn = self.turn
        if "forecast" not in turn.failures:
            if self.with_slow_members:
                turn.study()
            elif turn.context.settings.outlook:
                turn.outlook(self.day, self.replay)
        if "forecast" in turn.done:
            turn.report()

    def briefing(self) -> Briefing | None:
        context = self.turn.context
        with transaction(context.url) as db:
            issue = latest_issue(db, context.market_id, self.day, self.replay)
            return read_issue(db, issue.id) if issue else None


def issue(runs: Sequence[Run]) -> list[str]:
    """Pull, forecast and mail. Returns why any mail could not be sent."""
    _side_by_side(runs, Run.issue)
    contexts = [run.turn.context for run in runs]
    return [error for channel in CHANNELS for error in deliver(contexts, channel, patient=False)]


def finish(runs: Sequence[Run]) -> None:
    """What nobody should have to wait for: the outlook, the slow members and the report."""
    _side_by_side(runs, Run.finish)


def _side_by_side(runs: Sequence[Run], work: Callable[[Run], None]) -> None:
    threads = ThreadPoolExecutor(runs[0].turn.context.config.workers or joblib.cpu_count())
    try:
        list(threads.map(work, runs))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
