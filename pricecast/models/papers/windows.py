"""Trailing windows of a series, and the scale that a window sets for the day after it.

Wherever a function takes `days`, they are consecutive.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats, known_mean
from ...data.history import History
from ...errors import NotEnoughHistory
from ...market import ONE_DAY, days_between

WINDOW = 14  # days
WEEK = 7
FEWEST_DAYS = 21  # of known values, to fit at all


def completed(windows: Floats) -> Floats:
    """(n, WINDOW, slots) with every gap filled from within its own window.

    A gap follows the same hours a week before, from the level of the last known value. A window
    with less than two days' worth of values comes back as all NaN.
    """
    count, _, slots = windows.shape
    profile = known_mean(windows, axis=1)[:, None]
    profile = np.where(np.isnan(profile), known_mean(windows, (1, 2))[:, None, None], profile)
    guide = np.repeat(profile, WINDOW, axis=1)
    guide[:, WEEK:] = np.where(np.isnan(windows[:, :-WEEK]), profile, windows[:, :-WEEK])
    offset = (windows - guide).reshape(count, WINDOW * slots)
    newest = np.maximum.accumulate(np.isfinite(offset) * np.arange(WINDOW * slots), axis=1)
    shift = np.nan_to_num(np.take_along_axis(offset, newest, axis=1)).reshape(windows.shape)
    filled = np.where(np.isnan(windows), guide + shift, windows)
    filled[np.isfinite(windows).sum(axis=(1, 2)) < 2 * slots] = np.nan
    return filled


def before(known: History, names: Sequence[str], days: Sequence[date]) -> Floats:
    """(n, WINDOW, slots): the sum of some series before each day, as known at its issue time."""
    windows = [completed(known.windows(name, days[0], days[-1], WINDOW)[:, :-1]) for name in names]
    # A series that has ended, such as a closed kind of plant, does not blank out the others.
    return np.where(np.isnan(windows).all(axis=0), np.nan, np.nansum(windows, axis=0))


def ending_with(known: History, name: str, days: Sequence[date]) -> Floats:
    """(n, WINDOW, slots): the windows whose last rows are these days."""
    values = known.days(name, days[0] - timedelta(days=WINDOW - 1), days[-1])
    return completed(np.stack([values[row : row + WINDOW] for row in range(len(days))]))


def newest_day(known: History, name: str, first: date, day: date) -> date | None:
    """The last day from `first` on, and before `day`, whose evening is known."""
    if first >= day:
        return None
    over = np.flatnonzero(np.isfinite(known.days(name, first, day - ONE_DAY)[:, -1]))
    return first + timedelta(days=int(over[-1])) if len(over) else None


def training_days(known: History, target: str, day: date, most: int) -> list[date]:
    """Up to `most` consecutive days to learn from, each with a week of history before it."""
    first = day - timedelta(days=most + WEEK)
    last = newest_day(known, target, first, day) or first
    usable = np.flatnonzero(np.isfinite(known.actual_days(target, first, last)).mean(axis=1) >= 0.5)
    if len(usable) < FEWEST_DAYS:
        raise NotEnoughHistory(
            f"It needs {FEWEST_DAYS} days of {target} and has {len(usable)}. Add older data."
        )
    return days_between(first + timedelta(days=int(usable[WEEK])), last)


def days_since(known: History, target: str, learned: date, day: date) -> list[date]:
    """The days that have ended since the last one that was learned."""
    last = newest_day(known, target, learned + ONE_DAY, day)
    return days_between(learned + ONE_DAY, last) if last else []


def require_recent(scale: "Scale", target: str) -> None:
    if not np.isfinite(scale.centre).all():
        raise NotEnoughHistory(
            f"Under two days of {target} are known for the last {WINDOW}. Check its source."
        )


@dataclass(frozen=True)
class Scale:
    """Each day's centre, (n, 1) or (n, slots), and spread, (n, 1). Far values are drawn in."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, windows: Floats, least_spread: float) -> "Scale":
        centre = np.median(windows[:, -WEEK:], axis=(1, 2))
        spread = 2 * np.abs(windows - centre[:, None, None]).mean(axis=(1, 2))
        return cls(centre[:, None], spread[:, None] + least_spread)

    def forward(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((values - self.centre) / self.spread))

    def inverse(self, scaled: Floats) -> Floats:
        # The limit stops sinh from turning a wild input into a wilder forecast.
        return np.asarray(self.centre + self.spread * np.sinh(np.clip(scaled, -3, 3)))

    def shares(self, components: Floats) -> Floats:
        """(n, k, length) components, rescaled so that they sum to `forward` of their sum."""
        linear = components / self.spread[:, None]
        linear[:, -1] -= self.centre / self.spread
        total = np.maximum(np.abs(linear.sum(axis=1, keepdims=True)), 1e-9)
        return np.asarray(linear * np.arcsinh(total) / total)
