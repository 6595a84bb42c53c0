"""The names of the threads in which staff hear of a delivery day."""

from datetime import date

from pricecast.results import Kind
from pricecast.thresholds import KINDS


def thread_of(day: date, replay: bool) -> str:
    return f"{'replay' if replay else 'day'} {day}"


def early_thread(day: date, kind: Kind) -> str:
    return f"early {kind} {day}"


def threads_of(day: date, replay: bool = False) -> list[str]:
    """All that a mail client should show as one conversation."""
    early = [] if replay else [early_thread(day, kind) for kind in KINDS]
    return [*early, thread_of(day, replay)]
