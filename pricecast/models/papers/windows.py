"""Trailing windows of a series, their components, and the scale that each sets for the next day.

Wherever a function takes `days`, they are consecutive.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...data.history import History
from ...errors import NotEnoughHistory
from ...features.filling import filled_from_last_week
from ...features.lags import lag, lags
from ...market import ONE_DAY, days_between
from ...phrases import Phrase
from .decomposition.cache import WindowCache

WINDOW = 14  # days
WEEK = 7
FEWEST_DAYS = 21  # of known values, to fit at all


def days_ago(past: Floats, days: int) -> Floats:
    """(n, slots), from windows that end with yesterday."""
    return lag(past, days - 1)


def past_week(past: Floats) -> Floats:
    return lags(past, 0, WEEK - 1)


def windows_before(known: History, names: Sequence[str], days: Sequence[date]) -> Floats:
    """(n, WINDOW, slots): the sum of some series before each day, as known at its issue time."""
    raw = (lags(known.windows(name, days[0], days[-1], WINDOW), 1) for name in names)
    return sum_known([filled_from_last_week(each) for each in raw])


def sum_known(parts: Sequence[Floats]) -> Floats:
    """A series that has ended, such as a closed kind of plant, does not blank out the others."""
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def spread_of(values: Floats) -> float:
    values = values[np.isfinite(values)]
    return float(2 * values.std()) if len(values) and np.ptp(values) > 0 else 1.0


class Components(WindowCache):
    """A series' components before a day, and on it, each from a window that was known by then."""

    def before(self, known: History, series: Sequence[str], days: Sequence[date]) -> Floats:
        """(n, components, self.days * slots), from the window known at each issue time."""
        return self.split(windows_before(known, series, days))

    def on(self, known: History, name: str, days: Sequence[date]) -> Floats:
        """(n, components, slots), from the window that ends with each day; NaN if not actual."""
        actual = np.isfinite(known.actual_days(name, days[0], days[-1]))
        values = known.days(name, days[0] - timedelta(days=WINDOW - 1), days[-1])
        windows = filled_from_last_week(np.stack([values[n:][:WINDOW] for n in range(len(days))]))
        windows[~actual.any(axis=1)] = np.nan  # nothing to learn, so not worth decomposing
        return np.where(actual[:, None], self.split(windows)[..., -known.slots :], np.nan)


def days_since(known: History, target: str, learned: date, day: date) -> list[date]:
    """The days after `learned` and before `day`, up to the last whose evening is known."""
    days = days_between(learned + ONE_DAY, day - ONE_DAY)
    if not days:
        return []
    ended = np.flatnonzero(np.isfinite(known.days(target, days[0], days[-1])[:, -1]))
    return days[: ended.max(initial=-1) + 1]


def training_days(known: History, target: str, day: date, most: int) -> list[date]:
    """Up to `most` consecutive days to learn from, each with a week of history before it."""
    first = day - timedelta(days=most + WEEK)
    last = max(days_since(known, target, first, day), default=first)
    usable = np.flatnonzero(np.isfinite(known.actual_days(target, first, last)).mean(axis=1) >= 0.5)
    if len(usable) < FEWEST_DAYS:
        raise NotEnoughHistory(
            Phrase(
                "It needs {needed} days of {series} and has {days}. Add older data.",
                needed=FEWEST_DAYS,
                series=target,
                days=len(usable),
            )
        )
    return days_between(first + timedelta(days=int(usable[WEEK])), last)


@dataclass(frozen=True)
class Scale:
    """Each day's centre, (n, 1) or (n, slots), and spread, (n, 1). Far values are drawn in."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, windows: Floats, least_spread: float) -> "Scale":
        centre = np.median(past_week(windows), axis=(1, 2))
        spread = 2 * np.abs(windows - centre[:, None, None]).mean(axis=(1, 2))
        return cls(centre[:, None], spread[:, None] + least_spread)

    def require_recent(self, target: str) -> None:
        if not np.isfinite(self.centre).all():
            raise NotEnoughHistory(
                Phrase(
                    "Under two days of {series} are known for the last {days}. Check its source.",
                    series=target,
                    days=WINDOW,
                )
            )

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
