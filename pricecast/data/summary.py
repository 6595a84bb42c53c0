"""What the models will see of each series."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from ..arrays import hourly_means
from ..roles import WEATHER, Role
from .history import History


@dataclass(frozen=True)
class SeriesSummary:
    series: str
    role: Role
    first: pd.Timestamp
    last: pd.Timestamp  # the start of the newest interval
    step: pd.Timedelta
    age: pd.Timedelta  # since that interval ended; negative if it is still to come
    gaps: int  # intervals between the first and the last, that nothing came for
    filled: int
    set_aside: Mapping[str, int]  # intervals, by fault


def summarise(history: History, now: datetime) -> list[SeriesSummary]:
    market, repairs, summaries = history.market, history.repairs(), []
    for name in history.series:
        times = history.known_times(name, "received")
        interval = pd.Timedelta(hours=1) if market.role(name) in WEATHER else market.step
        own = repairs[repairs["series"] == name]
        faults = own["method"].astype(str).str.partition(":").get(0, pd.Series())
        summaries.append(
            SeriesSummary(
                name,
                market.role(name),
                times[0],
                times[-1],
                _step(history, name, times),
                pd.Timestamp(now) - times[-1] - interval,
                gaps=(times[-1] - times[0]) // interval + 1 - len(times),
                filled=int(own["repaired"].count()),
                set_aside={
                    str(f): int(n) for f, n in faults[faults != "gap"].value_counts().items()
                },
            )
        )
    return summaries


def _step(history: History, name: str, times: pd.DatetimeIndex) -> pd.Timedelta:
    """Hourly values that are repeated over their quarters count as hourly."""
    step, hour = history.step_of(name), pd.Timedelta(hours=1)
    last = history.market.day_of(times[-1])
    week = history.days(name, last - pd.Timedelta(days=7), last, "received")
    moves = np.abs(week - np.repeat(hourly_means(week), history.slots // 24, axis=1)) > 1e-9
    repeated = history.slots > 24 and not moves.any()
    return max(step, hour) if repeated else step if step < 23 * hour else 24 * hour
