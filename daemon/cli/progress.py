"""Tells whoever is waiting for a command what is taking so long."""

import math
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from ..runtime.activity import Activity

if TYPE_CHECKING:
    from ..jobs.runner import JobRunner

FIRST_LINE_SECONDS = 3.0
REMINDER_SECONDS = 15.0
# By job: what it does, and why that may take long.
ACTIVITIES = {
    "pull": ("reading the sources", "The first pull takes in their whole history."),
    "forecast": ("forecasting", "Models that are new or due are trained first."),
    "outlook training": ("training the outlook", "Ctrl-C loses no forecast that is printed."),
    "outlook": (
        "forecasting the days and weeks after",
        "Ctrl-C loses no forecast that is printed.",
    ),
    "slow members": ("training the slow models", "It can take hours. Ctrl-C loses no forecast."),
    "lock": ("waiting", "Another command or the service is working on this market."),
}
SLOW_REPLAY = "The slow models join a replay of consecutive days. --no-slow leaves them out."


@dataclass(frozen=True)
class _Job:
    market: str
    what: str
    why: str
    activity: Activity


class _Lines:
    """For a log or a pipe."""

    def __init__(self) -> None:
        self._told_at: dict[Activity, float] = {}

    def show(self, jobs: Sequence[_Job]) -> None:
        now = time.monotonic()
        for job in jobs:
            activity = job.activity
            if activity not in self._told_at:
                line = f"{job.what}. {job.why}"
            elif now - self._told_at[activity] >= REMINDER_SECONDS:
                line = f"still {job.what}, after {now - activity.started:.0f} seconds."
            else:
                continue
            self._told_at[activity] = now
            print(f"{job.market}: {line.strip()} {_status(activity)}".strip(), file=sys.stderr)


class _Bars:
    """For a terminal. They are drawn only while a job runs, and leave nothing behind."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.live import Live

        self._console = Console(stderr=True, markup=False, highlight=False)
        self._new_live = partial(
            Live, console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        self._live: Live | None = None

    def show(self, jobs: Sequence[_Job]) -> None:
        from rich.console import Group, RenderableType
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        if not jobs:
            if self._live:
                self._live.stop()
                self._live = None
            return
        rows: list[RenderableType] = []
        for job in jobs:
            done, row = job.activity.done, Table.grid(padding=(0, 1))
            row.add_row(ProgressBar(1, done, width=20, pulse=not done), _status(job.activity))
            rows += [f"{job.market}: {job.what}. {job.why}", row]
        if self._live is None:
            self._live = self._new_live()
            self._live.start()
        self._live.update(Group(*rows), refresh=True)


class Display:
    def __init__(self, runners: "Sequence[JobRunner]") -> None:
        self._runners = runners
        self._screen = _Bars() if sys.stderr.isatty() else _Lines()
        self._lock = threading.Lock()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For printing something else."""
        with self._lock:
            self._screen.show([])
            yield

    def follow(self, done: threading.Event) -> None:
        while not done.wait(FIRST_LINE_SECONDS / 8):
            with self._lock:
                self._screen.show(list(self._long_jobs()))
        with self._lock:
            self._screen.show([])

    def _long_jobs(self) -> Iterator[_Job]:
        for runner in self._runners:
            for job, activity in runner.under_way.copy().items():
                what, why = ACTIVITIES.get(job, (f"running the {job} job", ""))
                if job == "forecast" and runner.slow and runner.context.slow_members:
                    why += f" {SLOW_REPLAY}" * runner.replaying
                if time.monotonic() - activity.started >= FIRST_LINE_SECONDS:
                    yield _Job(runner.context.name, what, why, activity)


@contextmanager
def show_progress(runners: "Sequence[JobRunner]") -> Iterator[Display]:
    display, done = Display(runners), threading.Event()
    thread = threading.Thread(target=display.follow, args=(done,), daemon=True)
    thread.start()
    try:
        yield display
    finally:
        done.set()
        thread.join()


def _status(activity: Activity) -> str:
    """Such as "40% done, about 3 minutes left (price trees training)."."""
    if not activity.done:
        return f"({activity.doing})" if activity.doing else ""
    words = f"{int(100 * activity.done)}% done"
    if (left := activity.seconds_left(time.monotonic())) is not None:
        span = f"{left / 60:.0f} minutes" if left >= 90 else f"{5 * math.ceil(left / 5)} seconds"
        words += f", about {span} left"
    return f"{words} ({activity.doing})." if activity.doing else f"{words}."
