"""When a series' values become known."""

import re
from dataclasses import dataclass

import pandas as pd

from .errors import PricecastError

_DAILY = re.compile(r"D\s*([+-]\s*\d{1,3})?\s+([01]?\d|2[0-3]):([0-5]\d)")
_DELAY = re.compile(r"(\d{1,5})\s*(min|h|d)")
_UNITS = {"min": pd.Timedelta(minutes=1), "h": pd.Timedelta(hours=1), "d": pd.Timedelta(days=1)}


def to_utc(wall_clock: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    """A doubled local time counts the first time, and a skipped one when the clock resumes."""
    first_time = [True] * len(wall_clock)
    local = wall_clock.tz_localize(timezone, ambiguous=first_time, nonexistent="shift_forward")  # type: ignore[arg-type]
    return local.tz_convert("UTC")


@dataclass(frozen=True)
class Daily:
    """All of a day's values appear together, `offset` after that day's midnight by the clock."""

    offset: pd.Timedelta

    def published_at(self, ends: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
        days = (ends - pd.Timedelta(seconds=1)).tz_convert(timezone).tz_localize(None).normalize()
        positions, distinct = days.factorize()
        return to_utc(pd.DatetimeIndex(distinct) + self.offset, timezone)[positions]


@dataclass(frozen=True)
class Delayed:
    """Each value appears `delay` after its interval ends."""

    delay: pd.Timedelta

    def published_at(self, ends: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
        return ends + self.delay


Publication = Daily | Delayed


def parse_publication(rule: str) -> Publication:
    if daily := _DAILY.fullmatch(rule.strip()):
        days = int((daily[1] or "0").replace(" ", ""))
        return Daily(pd.Timedelta(days=days, hours=int(daily[2]), minutes=int(daily[3])))
    if delay := _DELAY.fullmatch(rule.strip()):
        return Delayed(int(delay[1]) * _UNITS[delay[2]])
    raise PricecastError(
        f"{rule!r} is not a publication rule. "
        'Write a day and time such as "D-1 18:00", or a delay such as "2h".'
    )
