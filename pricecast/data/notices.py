"""Settings that do not fit the data. The forecast goes on, and whoever runs it is told."""

from collections.abc import Iterator
from datetime import timedelta
from difflib import get_close_matches
from typing import cast

import numpy as np

from ..phrases import Phrase, sentences
from .anomalies import Fault
from .day_types import lacks_make_up_days
from .history import History
from .review import beyond_bounds
from .series import describe

BOUNDS_DAYS = 90  # older prices may have cleared under other limits
CALENDAR_DAYS = 7  # so that word of a new year's missing days comes before it begins


def notices(history: History) -> dict[str, Phrase]:
    """By the key of the config that each is about."""
    return dict(
        [*_unknown_series(history), *_bounds(history), *_thresholds(history), *_calendar(history)]
    )


def _unknown_series(history: History) -> Iterator[tuple[str, Phrase]]:
    market, present = history.market, (*history.series, *history.unused)
    for setting, named in (("published", market.published), ("role", market.roles)):
        for name in named.keys() - set(present) if present else ():
            facts = {"key": f"series.{name}.{setting}", "series": name}
            if close := get_close_matches(name, [n for n in present if n not in named], 1, 0.8):
                notice = Phrase(
                    "{key} has no effect, as the data has no {series}. Did you mean {close}?",
                    **facts,
                    close=close[0],
                )
            else:
                notice = Phrase("{key} has no effect, as the data has no {series}.", **facts)
            yield facts["key"], notice


def _bounds(history: History) -> Iterator[tuple[str, Phrase]]:
    if "price" not in history.series:
        return
    last = history.market.day_of(history.known_times("price", "received")[-1])
    times = history.market.intervals(last - timedelta(days=BOUNDS_DAYS), last)
    received, findings = (
        history.actuals("price", times, kind) for kind in ("received", "findings")
    )
    beyond = [not np.isnan(each) and describe(each)[0] is Fault.IMPOSSIBLE for each in findings]
    for reason in beyond_bounds(history, received[beyond]):
        key = "price_cap" if "cap" in reason.facts else "price_floor"
        advice = Phrase(
            "In the last {days} days {reason}. If the market's limit has changed, change {key}, "
            "and they come back.",
            days=BOUNDS_DAYS,
            reason=reason,
            key=key,
        )
        yield key, advice


def _thresholds(history: History) -> Iterator[tuple[str, Phrase]]:
    market = history.market
    floor, cap = market.bounds("price")
    too_high = [
        Phrase(
            "warnings.spike_above ({threshold:g}) is not below price_cap ({cap:g}), so no spike "
            "can ever be warned of at that threshold. Lower it.",
            threshold=threshold,
            cap=cap,
        )
        for threshold in market.thresholds("spike")
        if threshold >= cap
    ]
    too_low = [
        Phrase(
            "warnings.low_below ({threshold:g}) is not above price_floor ({floor:g}), so no low "
            "price can ever be warned of at that threshold. Raise it.",
            threshold=threshold,
            floor=floor,
        )
        for threshold in market.thresholds("low")
        # The default of zero is no mistake in a market that has no negative prices.
        if threshold <= floor and threshold != 0
    ]
    for key, found in (("warnings.spike_above", too_high), ("warnings.low_below", too_low)):
        if found:
            yield key, cast(Phrase, sentences(found))


def _calendar(history: History) -> Iterator[tuple[str, Phrase]]:
    market = history.market
    newest = [time for name in history.targets for time in history.known_times(name)[-1:]]
    if not newest:
        return
    year = (market.day_of(max(newest)) + timedelta(days=CALENDAR_DAYS)).year
    if lacks_make_up_days(market, year):
        notice = Phrase(
            "The installed holidays package lacks China's make-up working days of {year}. Upgrade "
            "it, or list that year's days in working_days and days_off.",
            year=str(year),
        )
        yield "working_days", notice
