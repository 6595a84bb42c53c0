"""Runs a market's jobs that are due, in order, each in a worker and each on record.

Pulls, daily work, the outlook and slow members run side by side, so no forecast waits for the
others. Each takes a lock before it looks at what is due, so that two services do a job once.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import structlog
from sqlalchemy import Connection

from pricecast.errors import PricecastError
from pricecast.market import ONE_DAY
from pricecast.phrases import Phrase
from pricecast.progress import listening

from ..runtime.activity import Activity
from ..runtime.executor import Executor
from ..store.database import holding, lock, storable, transaction
from ..store.progress import Attempt, expect_forecasts, forget_jobs, read_progress, record_attempt
from . import alerts, forecasting, maintenance, outlook
from .context import Context
from .data_check import check_data
from .notifications import announce_failure, announce_standing
from .pull import pull
from .schedule import GRACE, Schedule

log = structlog.get_logger()

MAINTENANCE_SECONDS = 600


def read_schedule(db: Connection, context: Context) -> Schedule:
    return Schedule(context.calendar, read_progress(db, context.market_id), context.clock())


def go_live(context: Context) -> None:
    """From now on tomorrow's forecast is owed, and is missed if it does not come."""
    now = context.clock()
    today = context.calendar.day_of(now)
    overdue_at = max(now, context.calendar.issue_at(today + ONE_DAY)) + GRACE
    optional = {
        "outlook training": context.settings.outlook,
        "outlook": context.settings.outlook,
        "slow members": context.has_slow_work,
        "retention": context.config.retention_days,
    }
    with transaction(context.url) as db:
        expect_forecasts(db, context.market_id, today, overdue_at)
        # A job that the config has turned off must not become overdue.
        forget_jobs(db, context.market_id, [job for job, wanted in optional.items() if not wanted])


def has_work(context: Context, due: Schedule) -> bool:
    retention = context.config.retention_days and due.retention()
    return bool(due.repair() or due.forecasts() or due.train() or due.score() or retention)


def has_outlook_jobs(context: Context, due: Schedule) -> bool:
    wanted = context.settings.outlook
    return wanted and bool(due.after_training("outlook training") or due.outlook())


def slow_members_day(context: Context, due: Schedule) -> date | None:
    return due.after_training("slow members") if context.has_slow_work else None


def _repair_and_check(context: Context) -> None:
    with holding(context.url):
        maintenance.repair(context)
        check_data(context)


def _forecast_and_announce(context: Context, day: date, replay: bool, slow: bool) -> None:
    with holding(context.url):
        forecasting.forecast(context, day, replay, slow)
        announce_standing(context, day, replay)


@dataclass
class JobRunner:
    context: Context
    executor: Executor
    # A command waits for locks, and pulls and forecasts whether that is due or not.
    manual: bool = False
    slow: bool = True  # whether slow members take part in its forecasts
    replaying: bool = False
    done: set[str] = field(default_factory=set)  # the jobs that were attempted
    failures: dict[str, str] = field(default_factory=dict)  # by job, of its last attempt
    under_way: dict[str, Activity] = field(default_factory=dict)  # by job

    def pull(self) -> None:
        with self._lock("pull") as held:
            if held and (self.manual or self.due().pull()):
                self._attempt("pull", pull, seconds=self.context.config.limits.pull_seconds)

    def work(self) -> None:
        """Repair, forecast, train and score, and tell the operators what has changed."""
        with self._lock("work") as held:
            if not held:
                return
            self._repair()
            due = self.due()
            days = due.forecasts()
            if self.manual and due.tomorrow not in days:
                days.append(due.tomorrow)
            # Missed days come before tonight's training, since the models only move forwards.
            for day in days:
                self._forecast(day, replay=False)
            if self.manual or due.train():
                day = due.tomorrow if self.manual else due.training_day
                retrain = due.progress.drifted and day != due.progress.last("train").day
                job = partial(forecasting.train, day=day, retrain=retrain)
                self._attempt("train", job, day, forecasting.time_limit(self.context, slow=False))
            self._score()
            if self.context.config.retention_days and due.retention():
                self._attempt("retention", maintenance.apply_retention, due.training_day)
            alerts.review(self.context)

    def outlook_jobs(self) -> None:
        """Train it, and issue it. A command issues it at any hour, as it does the forecast."""
        with self._lock("outlook") as held:
            if not held:
                return
            due = self.due()
            if day := due.after_training("outlook training"):
                job = partial(outlook.train, day=day, retrain=due.outlook_drifted())
                seconds = forecasting.time_limit(self.context, slow=True)
                self._attempt("outlook training", job, day, seconds)
            due = self.due()
            if day := due.progress.last("forecast").day if self.manual else due.outlook():
                self._outlook(day, replay=False)

    def slow_jobs(self) -> None:
        """The slow work that follows the nightly training."""
        with self._lock("slow") as held:
            if held and (day := slow_members_day(self.context, self.due())):
                job = partial(forecasting.train_slow_members, day=day)
                seconds = forecasting.time_limit(self.context, slow=True)
                self._attempt("slow members", job, day, seconds)

    def replay(self, day: date) -> None:
        """A past morning. It has models of its own, and leaves the schedule as it was."""
        self.replaying = True
        with self._lock("replay"):
            self._repair()
            self._forecast(day, replay=True)
            self._score()

    def replay_outlook(self, day: date) -> None:
        with self._lock("replayed outlook"):
            self._outlook(day, replay=True)

    def report(self) -> None:
        self._attempt("report", maintenance.write_report)

    def due(self) -> Schedule:
        with transaction(self.context.url) as db:
            return read_schedule(db, self.context)

    def _repair(self) -> None:
        if self.due().repair():
            self._attempt("repair", _repair_and_check)

    def _score(self) -> None:
        if self.due().score():
            self._attempt("score", maintenance.score)

    def _forecast(self, day: date, replay: bool) -> None:
        job = partial(_forecast_and_announce, day=day, replay=replay, slow=self.slow)
        self._attempt("forecast", job, day, forecasting.time_limit(self.context, replay), replay)

    def _outlook(self, day: date, replay: bool) -> None:
        job = partial(outlook.issue, day=day, replay=replay)
        self._attempt("outlook", job, day, forecasting.time_limit(self.context, slow=True), replay)

    def _attempt(
        self,
        name: str,
        job: Callable[[Context], None],
        day: date | None = None,
        seconds: float = MAINTENANCE_SECONDS,
        replay: bool = False,
    ) -> None:
        """The record is written last. After a kill the job is still due, and may run twice."""
        context, before = self.context, self.due()
        with self._showing(name) as started:
            [(_, outcome)] = self.executor.run(
                [(name, partial(job, context))], seconds, context.name
            )
        took = round(time.monotonic() - started, 1)
        entry = log.bind(market=context.name, job=name, day=day and str(day), seconds=took)
        self.done.add(name)
        self.failures.pop(name, None)
        if isinstance(outcome, PricecastError):
            self.failures[name] = storable(str(outcome))
            entry.warning("failed", error=self.failures[name])
        elif isinstance(outcome, Exception):
            self.failures[name] = Phrase(
                "The {job} job crashed: {error}.", job=name, error=storable(repr(outcome))
            )
            entry.error("crashed", exc_info=outcome)
        else:
            entry.info("done")
        error = self.failures.get(name)
        with transaction(context.url) as db:
            if name == "forecast" and day and error:
                announce_failure(db, context, day, error, replay)
            if not replay:
                attempt = Attempt(day, before.progress.data_version, before.now, error)
                overdue_at = before.overdue_at(name, day, failed=bool(error))
                record_attempt(db, context.market_id, name, attempt, overdue_at)

    @contextmanager
    def _lock(self, kind: str) -> Iterator[bool]:
        with ExitStack() as stack:
            with self._showing("lock"):
                key = f"{kind} {self.context.name}"
                held = stack.enter_context(lock(self.context.url, key, wait=self.manual))
            yield held

    @contextmanager
    def _showing(self, name: str) -> Iterator[float]:
        activity = self.under_way[name] = Activity()
        try:
            with listening(activity.note):
                yield activity.started
        finally:
            self.under_way.pop(name, None)
