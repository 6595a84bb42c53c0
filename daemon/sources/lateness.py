"""Which series keep arriving after their publication rule, and which rule would fit.

A late receipt alone shows nothing, since it may be a backfill or follow an outage of ours. A value
was late only if a faultless pull looked for it once it was due, and did not find it.
"""

import math
from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import pandas as pd

from pricecast.arrays import Integers
from pricecast.data.readings import HOUR, MINUTE, UNSTATED, nanoseconds
from pricecast.market import Market
from pricecast.phrases import Phrase
from pricecast.publication import Daily, to_utc

LOOK_BACK = timedelta(days=10)
LATE_DAYS = 3
QUARTER = 15 * MINUTE

# By source: its recent values by series, and the sorted moments of its faultless pulls.
Arrivals = Mapping[int, tuple[Mapping[str, pd.DataFrame], Integers]]


def late_series(market: Market, arrivals: Arrivals) -> dict[str, Phrase]:
    """Notices, by the key of the config that each is about."""
    found = {}
    for name in sorted({name for values, _ in arrivals.values() for name in values}):
        receipts = _first_receipts(name, arrivals)
        if receipts.empty:
            continue
        days = _by_day(name, receipts, market)
        if (count := int(days["late"].sum())) >= LATE_DAYS:
            key = f"series.{name}.published"
            found[key] = Phrase(
                "{series} was not there when it was due on {count} recent days, so the models "
                'learn from values that a live forecast may lack. Set {key} = "{rule}".',
                series=name,
                count=count,
                key=key,
                rule=_fitting_rule(days),
            )
    return found


def _first_receipts(name: str, arrivals: Arrivals) -> pd.DataFrame:
    """Each interval's first value from any source, with the last pull that lacked it."""
    frames = []
    for series, pulls in arrivals.values():
        if name in series:
            values = series[name]
            before = np.searchsorted(pulls, values["received_at"])
            frames.append(values.assign(missed_at=np.append(UNSTATED, pulls)[before]))
    first = pd.concat(frames).sort_values("received_at").drop_duplicates("start")
    return first[(first["missed_at"] != UNSTATED) & (first["length"] > 0)]


def _by_day(name: str, receipts: pd.DataFrame, market: Market) -> pd.DataFrame:
    """When each day's values were still missing and when they came, as a rule counts time."""

    def clock(moments: pd.Series) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(moments, tz="UTC").tz_convert(market.timezone).tz_localize(None)

    day = clock(receipts["start"]).normalize()
    next_day = nanoseconds(to_utc(day + pd.Timedelta(days=1), market.timezone))
    ends = np.minimum(receipts["start"] + receipts["length"], next_day)
    rule = market.publication(name)
    due = nanoseconds(rule.published_at(pd.DatetimeIndex(ends, tz="UTC"), market.timezone))
    missed, came = receipts["missed_at"], receipts["received_at"]
    daily = isinstance(rule, Daily) or bool(came.groupby(day).nunique().median() == 1)
    since = [
        nanoseconds(clock(moments)) - nanoseconds(day) if daily else (moments - ends).to_numpy()
        for moments in (missed, came)
    ]
    columns = {"missed": since[0], "came": since[1], "receipt": came, "late": missed >= due}
    days = pd.DataFrame(columns).astype(np.int64).groupby(day).quantile(0.5, interpolation="lower")
    # Days that a provider made up for at once are one delay.
    return days.drop_duplicates("receipt", keep="last").assign(daily=daily)


def _fitting_rule(days: pd.DataFrame) -> str:
    """The earliest receipt that no day was seen to be later than, bar the worst."""
    still_missing = days["missed"].nlargest(2).iloc[-1]
    came = days["came"][days["came"] > still_missing].min()
    if not days["daily"].all():
        return f"{math.ceil(came / HOUR)}h"
    day, minutes = divmod(15 * math.ceil(came / QUARTER), 24 * 60)
    return f"D{f'{day:+d}' if day else ''} {minutes // 60:02}:{minutes % 60:02}"
