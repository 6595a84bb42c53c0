"""Tells whoever is waiting for a command what is taking so long."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..jobs.runner import JobRunner

FIRST_LINE_SECONDS = 4.0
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


@contextmanager
def show_progress(runners: "Sequence[JobRunner]") -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=_print_progress, args=(runners, done), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _print_progress(runners: "Sequence[JobRunner]", done: threading.Event) -> None:
    told_at: dict[tuple[str, str, float], float] = {}
    while not done.wait(FIRST_LINE_SECONDS / 8):
        now = time.monotonic()
        for runner in runners:
            for job, started in runner.under_way.copy().items():
                key = runner.context.name, job, started
                activity, why = ACTIVITIES.get(job, (f"running the {job} job", ""))
                if key not in told_at and now - started >= FIRST_LINE_SECONDS:
                    line = f"{activity}. {why}".strip()
                elif now - told_at.get(key, now) >= REMINDER_SECONDS:
                    line = f"still {activity}, after {now - started:.0f} seconds."
                else:
                    continue
                told_at[key] = now
                print(f"{runner.context.name}: {line}", file=sys.stderr)
