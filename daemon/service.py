"""The long-running service. It only decides, waits and sends mail: workers do all that is heavy."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC
from functools import partial

import joblib
import structlog
from apscheduler.schedulers.background import BackgroundScheduler

from pricecast.errors import PricecastError

from .config.settings import Config
from .jobs.context import Clock, Context, follow_markets, register_markets, utc_now
from .jobs.delivery import deliver
from .jobs.readers import channels
from .jobs.runner import (
    JobRunner,
    go_live,
    has_outlook_jobs,
    has_work,
    read_schedule,
    slow_members_day,
)
from .jobs.schedule import Schedule
from .runtime.executor import Executor, Stopped
from .runtime.heartbeat import progress
from .runtime.systemd import Watchdog, notify
from .store.database import connect, migrate, transaction
from .store.embedded import EmbeddedServer

log = structlog.get_logger()

# How long a forecast waits for the pull that precedes it.
PULL_PATIENCE_SECONDS = 120
# A worker holds hundreds of megabytes, and takes seconds to start.
IDLE_WORKER_SECONDS = 20


class Lane:
    """Threads for one kind of work, with at most one task under way for each market."""

    def __init__(self, name: str, threads: int, watchdog: Watchdog) -> None:
        self.name, self._watchdog = name, watchdog
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._changed = threading.Condition()
        self._again: dict[str, bool] = {}  # by key under way: whether it is to run once more
        self._closed = False

    def submit(self, key: str, task: Callable[[], object]) -> None:
        with self._changed:
            under_way = key in self._again
            self._again[key] = under_way
            if not under_way and not self._closed:
                self._threads.submit(self._run, key, task)

    @property
    def busy(self) -> bool:
        return bool(self._again)

    def wait(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.busy)

    def close(self) -> None:
        with self._changed:
            self._closed = True
        self._threads.shutdown(cancel_futures=True)

    def _run(self, key: str, task: Callable[[], object]) -> None:
        with suppress(Stopped), _carry_on(self._watchdog, f"{self.name} {key}"):
            task()
        with self._changed:
            if self._again.pop(key):
                self.submit(key, task)
            self._changed.notify_all()


class Service:
    def __init__(
        self, config: Config, url: str, clock: Clock = utc_now, executor: Executor | None = None
    ) -> None:
        """Without an `executor` it has workers of its own, and gives them up when idle."""
        self.watchdog = Watchdog()
        self._url = url
        self._stop = threading.Event()
        self._contexts = self._configured = register_markets(config, url, clock, config.markets)
        for context in self._contexts:
            go_live(context)
        self._pull_due_since: dict[str, float] = {}
        self._owns_executor = executor is None
        workers = config.workers or joblib.cpu_count()
        self._executor = executor or Executor(workers, self._stop)
        self._pulls, self._work, self._outlooks, self._slow = (
            Lane(name, workers, self.watchdog) for name in ("pull", "work", "outlook", "slow")
        )
        self._channels = channels(config)
        self._mail = Lane("deliver", len(self._channels), self.watchdog)
        self._lanes = self._pulls, self._work, self._outlooks, self._slow, self._mail

    def wake(self) -> None:
        """Start whatever is due, and return at once."""
        # While markets queue for their work, a worker that is idle now is soon needed again.
        if self._owns_executor and not self._work.busy:
            self._executor.close(IDLE_WORKER_SECONDS)
        with transaction(self._url) as db:
            self._contexts = follow_markets(db, self._configured)
        self._deliver()
        with connect(self._url) as db:
            for context in self._contexts:
                self._start(context, read_schedule(db, context))
                progress()

    def tick(self) -> None:
        """Do whatever is due, and return when it is done."""
        self.wake()
        for lane in self._lanes:
            lane.wait()

    def close(self) -> None:
        """Jobs under way are abandoned. They are still due at the next start."""
        self._stop.set()
        for lane in self._lanes:
            lane.close()
        if self._owns_executor:
            self._executor.close()

    def __enter__(self) -> "Service":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _start(self, context: Context, due: Schedule) -> None:
        name = context.name
        if due.pull():
            since = self._pull_due_since.setdefault(name, time.monotonic())
            self._pulls.submit(name, partial(self._pull, context))
            # A first backfill is waited for in full: there is nothing to learn from before it.
            first = due.progress.last("pull").attempted_at is None
            if first or time.monotonic() - since < PULL_PATIENCE_SECONDS:
                return
        else:
            self._pull_due_since.pop(name, None)
        if has_work(context, due):
            self._work.submit(name, partial(self._do_work, context))
        else:
            self._follow_up(context, due)

    def _pull(self, context: Context) -> None:
        runner = JobRunner(context, self._executor)
        runner.pull()
        if runner.done:
            self._pull_due_since.pop(context.name, None)
            self._work.submit(context.name, partial(self._do_work, context))

    def _do_work(self, context: Context) -> None:
        runner = JobRunner(context, self._executor)
        try:
            runner.work()
        finally:
            self._deliver()
        due = runner.due()
        failed_before = runner.done and due.progress.last("report").error
        # An outlook that has only to be issued comes within seconds, and has a report of its own.
        outlook = has_outlook_jobs(context, due)
        issue_follows = outlook and not due.after_training("outlook training")
        if ({"forecast", "score"} & runner.done or failed_before) and not issue_follows:
            runner.report()
        if outlook:
            self._outlooks.submit(context.name, partial(self._do_outlook, context))
        else:
            self._start_slow_jobs(context, due)

    def _follow_up(self, context: Context, due: Schedule) -> None:
        """In lanes of their own, since slow members may still be training in the morning."""
        if has_outlook_jobs(context, due):
            self._outlooks.submit(context.name, partial(self._do_outlook, context))
        self._start_slow_jobs(context, due)

    def _start_slow_jobs(self, context: Context, due: Schedule) -> None:
        if slow_members_day(context, due):
            self._slow.submit(context.name, JobRunner(context, self._executor).slow_jobs)

    def _do_outlook(self, context: Context) -> None:
        runner = JobRunner(context, self._executor)
        runner.outlook_jobs()
        if "outlook" in runner.done:
            self._deliver()
            runner.report()
        # After the outlook, or at the next wake, so that one worker's data serves both.
        self._start_slow_jobs(context, runner.due())

    def _deliver(self) -> None:
        if not self._contexts:
            return
        for channel in self._channels:
            self._mail.submit(channel, partial(deliver, self._contexts, channel, self._stop))


def serve(config: Config, clock: Clock = utc_now, tick_seconds: float = 60) -> None:
    """Until SIGTERM or SIGINT."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    with _database(config) as (url, keep_up):
        migrate(url)
        with Service(config, url, clock) as service:

            def wake() -> None:
                with _carry_on(service.watchdog, "wake"):
                    keep_up()
                    service.wake()

            # Plain intervals in UTC, run however late: local times are the schedule's business.
            scheduler = BackgroundScheduler(
                timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True}
            )
            scheduler.add_job(wake, "interval", seconds=tick_seconds, next_run_time=utc_now())
            scheduler.add_job(service.watchdog.ping, "interval", seconds=service.watchdog.interval)
            scheduler.start()
            notify("READY=1")
            log.info("serving", markets=list(config.markets))
            while not stop.is_set():
                time.sleep(0.2)
            notify("STOPPING=1")
            scheduler.shutdown()
    log.info("stopped")


@contextmanager
def _database(config: Config) -> Iterator[tuple[str, Callable[[], object]]]:
    """Its URL, and what to call to restart it if it is ours and has died."""
    if config.database.url:
        yield config.database.url, lambda: None
    else:
        with EmbeddedServer(config.state_dir, config.database.program_folders) as server:
            yield server.url, server.ensure_running


@contextmanager
def _carry_on(watchdog: Watchdog, name: str) -> Iterator[None]:
    """Whatever fails is still due at the next wake, so it is enough to say so."""
    try:
        with watchdog.job(name):
            yield
    except PricecastError as error:
        log.error("interrupted", during=name, error=str(error))
    except Exception:
        log.exception("crashed", during=name)
