"""What moves a day's price: each driver's departure from its recent level, and the effect.

A total and its parts, such as renewables and wind, are one cause, so no megawatt counts twice.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ..arrays import Flags, Floats, known_mean
from ..data.history import History
from ..features.drivers import Driver, driver_windows

USUAL_DAYS = 28

# Which way more of each moves a price. For any other driver the models have the say.
_DIRECTIONS = {
    **dict.fromkeys(("bidding_space", "residual_load", "load"), 1),
    **dict.fromkeys(("renewables", "wind", "solar", "hydro", "nuclear", "non_market"), -1),
}
# The widest first.
_TOTALS = {
    "bidding_space": ("residual_load", "load", "renewables", "wind", "solar"),
    "residual_load": ("load", "renewables", "wind", "solar"),
    "renewables": ("wind", "solar"),
}
# Exchanges differ on which of these they take out of the bidding space.
_PERHAPS_IN_BIDDING_SPACE = ("hydro", "nuclear", "interchange", "non_market")

WhatIf = Callable[[History], Floats]


@dataclass(frozen=True)
class Departure:
    driver: Driver
    expected: Floats  # (24,)
    usual: Floats  # (24,)
    published: Flags  # (24,): False where `expected` is our own estimate

    def size(self, hours: np.ndarray) -> float:
        return float((self.expected - self.usual)[hours].mean())


@dataclass(frozen=True)
class Cause:
    whole: Departure
    parts: tuple[Departure, ...]
    effect: Floats  # on each interval's price, against the whole and its parts at usual levels
    direction: float  # 1 if more of it raises the price, and -1 if it lowers it

    def is_plausible(self, hours: np.ndarray, inside: np.ndarray) -> bool:
        """Whether the effect in these intervals has the sign that their departure should give."""
        return bool(self.direction * self.whole.size(hours) * self.effect[inside].mean() > 0)

    def leading_part(self, hours: np.ndarray) -> Departure | None:
        """The part that accounts for most of the whole's departure, if one does."""
        push = self.direction * self.whole.size(hours)

        def share(part: Departure) -> float:
            return _DIRECTIONS.get(part.driver.name, 0) * part.size(hours) / push

        parts = [part for part in self.parts if not part.driver.weather or part.driver.output]
        return max((part for part in parts if share(part) > 0.5), key=share, default=None)


def find_causes(
    drivers: Sequence[Driver], known: History, day: date, hours: np.ndarray, what_if: WhatIf
) -> list[Cause]:
    """`hours` has each interval's local hour."""
    base = what_if(known)
    causes = []
    for group in _groups(drivers, known, day):
        ordinary = known
        for source in (source for driver in group for source in driver.sources):
            usual = known_mean(known.window(source, day, USUAL_DAYS), 0)
            ordinary = ordinary.supposing(source, day, usual)
        effect = base - what_if(ordinary)
        whole, *parts = (_departure(driver, known, day) for driver in group)
        # One direction for the day, so that no two warnings contradict each other.
        learned = float(np.sign(effect @ (whole.expected - whole.usual)[hours]))
        causes.append(Cause(whole, tuple(parts), effect, _DIRECTIONS.get(group[0].name, learned)))
    return causes


def holds_load(driver: Driver) -> bool:
    return driver.name == "load" or "load" in _TOTALS.get(driver.name, ())


def _groups(drivers: Sequence[Driver], known: History, day: date) -> list[list[Driver]]:
    """Each total followed by its parts, and every other driver alone."""
    left = {driver.name: driver for driver in drivers}
    groups = []
    for total, parts in _TOTALS.items():
        if total in left:
            group = [left.pop(name) for name in (total, *parts) if name in left]
            if total == "bidding_space":
                perhaps = [left[name] for name in _PERHAPS_IN_BIDDING_SPACE if name in left]
                group += [left.pop(d.name) for d in _summed_in(group, perhaps, known, day)]
            groups.append(group)
    return groups + [[driver] for driver in left.values()]


def _summed_in(
    group: list[Driver], perhaps: list[Driver], known: History, day: date
) -> list[Driver]:
    """Those that have lately moved the group's total about megawatt for megawatt."""
    if not perhaps:
        return []
    past = [driver_windows(known.hourly(), d, day, day)[0, :-1].ravel() for d in group + perhaps]
    total, *parts = (values - values.mean() for values in past)
    slopes = np.linalg.lstsq(np.transpose(parts), total)[0][-len(perhaps) :]
    return [driver for driver, slope in zip(perhaps, slopes, strict=True) if abs(slope) > 0.5]


def _departure(driver: Driver, known: History, day: date) -> Departure:
    window = driver_windows(known.hourly(), driver, day, day)[0]
    arrived = np.isfinite(
        [known.hourly().actual_days(source, day, day)[0] for source in driver.sources]
    )
    # Output that is worked out from the weather is our estimate too.
    published = np.asarray(arrived.all(0) & (driver.known_ahead and driver.output is None))
    return Departure(driver, window[-1], window[-USUAL_DAYS - 1 : -1].mean(0), published)
