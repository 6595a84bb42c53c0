"""Tells whoever is waiting for a command what is taking so long."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..jobs.runner import Turn

FIRST_WORD_SECONDS = 4.0
REMINDER_SECONDS = 15.0
# By job: what it does, and why that may take long.
ACTIVITIES = {
    "pull": ("reading the sources", "The first pull takes in their whole history."),
    "forecast": ("forecasting", "Models that are new or due are trained first."),
    "outlook": ("making the 30-day load outlook", "Ctrl-C loses no forecast that is printed."),
    "slow members": ("training the slow models", "It can take hours. Ctrl-C loses no forecast."),
    "lock": ("waiting", "Another command or the service is working on this market."),
}


@contextmanager
def telling_of_long_jobs(turns: "Sequence[Turn]") -> Iterator[None]:
    done = threading.Event()
    teller = threading.Thread(target=_tell, args=(turns, done), daemon=True)
    teller.start()
    try:
        yield
    finally:
        done.set()
        teller.join()


def _tell(turns: "Sequence[Turn]", done: threading.Event) -> None:
    told_at: dict[tuple[str, str, float], float] = {}
    while not done.wait(FIRST_WORD_SECONDS / 8):
        now = time.monotonic()
        for turn in turns:
            for job, started in turn.under_way.copy().items():
                key = turn.context.name, job, started
                activity, why = ACTIVITIES.get(job, (f"running the {job} job", ""))
                if key not in told_at and now - started >= FIRST_WORD_SECONDS:
                    line = f"{activity}. {why}".strip()
                elif now - told_at.get(key, now) >= REMINDER_SECONDS:
                    line = f"still {activity}, after {now - started:.0f} seconds."
                else:
                    continue
                told_at[key] = now
                print(f"{turn.context.name}: {line}", file=sys.stderr)
