"""Which days a feed has delivered, and so which to ask for. It is stored as the feed's mark."""

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from pricecast.market import days_between

from .tables import DAY

HISTORY = timedelta(days=730)
# How far back every pull looks for revisions and for holes. The day's first pull looks further.
REVISIONS = timedelta(days=7)
DAILY_REVISIONS = timedelta(days=35)
HOLES = timedelta(days=60)


@dataclass
class Coverage:
    fingerprint: str
    reviewed: date  # the last day whose longer look back was finished
    received: set[date] = field(default_factory=set)
    holes: set[date] = field(default_factory=set)  # asked for, and not complete

    @classmethod
    def load(cls, mark: str | None, fingerprint: str, today: date) -> "Coverage":
        """An unreadable mark, or one made with other settings, starts the feed afresh."""
        try:
            saved = json.loads(mark or "")
            if saved["fingerprint"] == fingerprint:
                reviewed = date.fromisoformat(saved["reviewed"])
                return cls(fingerprint, reviewed, _days(saved["received"]), _days(saved["holes"]))
        except (ValueError, KeyError, TypeError):
            pass
        return cls(fingerprint, today)

    def mark(self) -> str:
        saved = {
            "fingerprint": self.fingerprint,
            "reviewed": self.reviewed,
            "received": runs(self.received),
            "holes": runs(self.holes),
        }
        return json.dumps(saved, default=date.isoformat)

    def due(self, first: date, last: date, today: date, revised: bool = True) -> list[date]:
        daily = self.reviewed < today
        revised_from = self.reviewed - DAILY_REVISIONS if daily else today - REVISIONS

        def is_due(day: date) -> bool:
            if day in self.received:
                return revised and day >= revised_from
            return day not in self.holes or daily or day >= today - HOLES

        return [day for day in days_between(first, last) if is_due(day)]

    def record(self, asked: Collection[date], complete: Collection[date]) -> None:
        # A day once received stays so: its values are stored, whatever a later reply lacks.
        self.received |= set(asked) & set(complete)
        self.holes = (self.holes | set(asked)) - self.received

    def forget(self, days: Collection[date]) -> None:
        """Ask for these at every pull until they are recorded."""
        self.received -= set(days)
        self.holes -= set(days)

    def awaited(self, today: date, last: date) -> list[date]:
        """The holes that are recent enough to tell staff about."""
        return sorted(day for day in self.holes if today - HOLES <= day <= last)


def runs(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last of each run of consecutive days."""
    found: list[tuple[date, date]] = []
    for day in sorted(days):
        if found and found[-1][1] + DAY == day:
            found[-1] = (found[-1][0], day)
        else:
            found.append((day, day))
    return found


def name_days(days: Iterable[date]) -> str:
    names = [f"{first}" if first == last else f"{first} to {last}" for first, last in runs(days)]
    return ", ".join(names[-3:]) + (" and earlier days" if len(names) > 3 else "")


def _days(saved: list[list[str]]) -> set[date]:
    return {day for run in saved for day in days_between(*map(date.fromisoformat, run))}
