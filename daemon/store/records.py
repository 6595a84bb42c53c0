"""One issue of a market's day, in the shape that mails, pages and the terminal share."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from pricecast.arrays import Q05, Q50, Q95
from pricecast.market import Market
from pricecast.phrases import Phrase
from pricecast.results import DayForecast, Forecast, Kind, Level, Risk
from pricecast.thresholds import column

from ..language import ENGLISH

RECORD_DAYS = 90


@dataclass(frozen=True)
class Issue:
    name: str
    market: Market
    forecast: DayForecast
    issued_at: datetime
    replay: bool = False
    late: bool = False
    simulated: bool = False
    language: str = ENGLISH  # of its readers
    levels_known: bool = True  # early issues did not keep the chances that made a watch or warning

    @property
    def targets(self) -> list[Forecast]:
        return [target for target in (self.forecast.price, self.forecast.load) if target]

    @property
    def degraded(self) -> list[str]:
        """Each reason once, a target that has no forecast included."""
        reasons = [reason for target in self.targets for reason in target.degraded]
        return list(dict.fromkeys([*reasons, *failure_reasons(self.forecast)]))

    @property
    def data_faults(self) -> list[str]:
        """Why extreme prices cannot be ruled out: what degrades the price, but for a lost model."""
        if (price := self.forecast.price) is None:
            return []
        lost_members = tuple(f"{name} was left out" for name in price.left_out)
        return [reason for reason in price.degraded if not reason.startswith(lost_members)]

    def table(self) -> pd.DataFrame:
        """The day's numbers, a row an interval. A target that the day lacks has no columns."""
        price, load, risk = self.forecast.price, self.forecast.load, self.forecast.risk
        times = self.targets[0].times if self.targets else pd.DatetimeIndex([], tz="UTC")
        table = pd.DataFrame(index=times)
        if price:
            table = table.join(_bands(price).round(2))
        if risk:
            table["p_spike"], table["p_low"] = np.round(risk.p_spike, 3), np.round(risk.p_low, 3)
            table["warning"] = [self._flags(time, risk) for time in times]
        if load:
            table = table.join(_bands(load).round(2))
        for each in risk.further if risk else ():
            table[column(f"p_{each.kind}", each.threshold)] = np.round(each.chances, 3)
        return table

    def _flags(self, time: pd.Timestamp, risk: Risk) -> str:
        """Of the first thresholds, like the chances beside them."""
        further = {(each.kind, each.threshold) for each in risk.further}
        return " and ".join(
            f"{warning.kind} {warning.level}"
            for warning in self.forecast.warnings
            if warning.starts_at <= time < warning.ends_at
            and (warning.kind, warning.threshold) not in further
        )


@dataclass(frozen=True)
class Tally:
    """Warnings of one kind and level whose outcome is known."""

    kind: Kind
    level: Level
    hits: int
    false_alarms: int


@dataclass(frozen=True)
class ThresholdRecord:
    """How the warnings at one of a kind's several thresholds fared."""

    kind: Kind
    threshold: float
    days: int  # those on which it was a threshold
    tallies: tuple[Tally, ...]
    missed: int


@dataclass(frozen=True)
class TrackRecord:
    """How warnings fared over the `RECORD_DAYS` before a day.

    `tallies` and the missed events are of each past day's first thresholds, which may move from
    day to day. A kind that now has several thresholds is also in `by_threshold`.
    """

    days: int = 0  # those with a forecast and cleared prices
    tallies: tuple[Tally, ...] = ()
    missed_spikes: int = 0
    missed_lows: int = 0
    with_replays: bool = False
    by_threshold: tuple[ThresholdRecord, ...] = ()


def failure_reasons(forecast: DayForecast) -> list[str]:
    return [
        Phrase("no {target} forecast: {why}", target=target, why=why)
        for target, why in forecast.failures.items()
    ]


def _bands(target: Forecast) -> pd.DataFrame:
    columns = {
        "forecast": target.point,
        "q05": target.quantiles[:, Q05],
        "q50": target.quantiles[:, Q50],
        "q95": target.quantiles[:, Q95],
    }
    return pd.DataFrame(columns, index=target.times).add_prefix(f"{target.target}_")
