"""Which of a morning's troubles bear on one target's forecast."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..data.history import History
from ..data.review import Shortfall
from ..errors import NotEnoughHistory
from ..features.drivers import is_input
from ..phrases import Phrase

SHORT_HISTORY_DAYS = 28
OLDEST_DAYS = 60  # a target whose newest value is older is not forecast


@dataclass(frozen=True)
class Degradation:
    reasons: tuple[str, ...]  # none when all is well
    missing_inputs: tuple[str, ...]
    widening: list[Shortfall]  # the target's own, and those of forecasts that the models count on


def degradation_of(
    known: History,
    target: str,
    day: date,
    shortfalls: Sequence[Shortfall],
    used: Collection[str],
    failures: Mapping[str, str],
) -> Degradation:
    """`used` are the series that the members read, and `failures` why any member broke down."""
    # Once a forecast has stopped the models learn to do without it, but they are the worse.
    bearing = [
        each
        for each in shortfalls
        if each.series in (*used, target)
        or (each.ahead and is_input(known.market, each.series, target))
    ]
    reasons = _reasons(bearing, target)
    reasons += [
        Phrase("{member} was left out, as {reason}", member=name, reason=why)
        for name, why in failures.items()
    ]
    if (days := history_days(known, target, day)) < SHORT_HISTORY_DAYS:
        reasons.append(Phrase("only {days} days of {series} history", days=days, series=target))
    lacking = [each for each in bearing if each.lacking]
    return Degradation(
        tuple(reasons),
        tuple(each.series for each in lacking),
        [each for each in lacking if each.series == target or (each.ahead and each.series in used)],
    )


def _reasons(shortfalls: Sequence[Shortfall], target: str) -> list[Phrase]:
    """When all the data has stopped, that is said once."""
    age = max((each.age for each in shortfalls if each.series == target), default=0)
    along = [
        each
        for each in shortfalls
        if age > 1 and each.series != target and each.stopped and abs(each.age - age) <= 2
    ]
    if len(along) < 3:
        return [reason for each in shortfalls for reason in each.reasons]
    own = [reason for each in shortfalls if each not in along for reason in each.reasons]
    return [*own, Phrase("{count} other series stopped at about that time", count=len(along))]


def require_recent_target(target: str, shortfalls: Sequence[Shortfall]) -> None:
    for each in shortfalls:
        if each.series == target and each.age > OLDEST_DAYS:
            raise NotEnoughHistory(
                Phrase(
                    "The newest valid {series} is {days} days old, and past {limit} days no "
                    "forecast is made. Check its source.",
                    series=target,
                    days=each.age,
                    limit=OLDEST_DAYS,
                )
            )


def history_days(known: History, target: str, day: date) -> int:
    """Of the last year."""
    year = known.days(target, day - timedelta(days=365), day - timedelta(days=1))
    return int(np.isfinite(year).any(1).sum())
