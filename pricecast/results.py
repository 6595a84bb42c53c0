"""What a daily step hands back. Times are UTC interval starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import pandas as pd

from .arrays import QUANTILE_COLUMNS, Floats
from .insight import Insight

Kind = Literal["spike", "low"]
Level = Literal["watch", "warning"]


@dataclass(frozen=True)
class Forecast:
    """One target over `n` intervals."""

    target: str
    model: str
    times: pd.DatetimeIndex
    point: Floats  # (n,)
    quantiles: Floats  # (n, 99), ordered
    members: Mapping[str, Floats] = field(default_factory=dict)  # each (n,)
    weights: Mapping[str, float] = field(default_factory=dict)
    # By member, then by topic: "inputs", "lacked", "components".
    details: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)  # member: why it failed
    missing_inputs: tuple[str, ...] = ()
    degraded: tuple[str, ...] = ()  # reasons; empty when all is well
    correlation: Floats | None = field(default=None, repr=False)  # (n, n), of its errors' ranks
    insights: Mapping[str, Insight] = field(default_factory=dict, repr=False)  # by member
    resting: tuple[str, ...] = ()  # members that have long earned no weight, and train less often

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.quantiles, index=self.times, columns=QUANTILE_COLUMNS)
        frame.insert(0, "forecast", self.point)
        return frame


@dataclass(frozen=True)
class Density:
    """Each interval's load density, as a curve of `points` points."""

    load: Floats  # (n, points), MW
    density: Floats  # (n, points), per MW


@dataclass(frozen=True)
class ThresholdRisk:
    """Each interval's chance of a price beyond one threshold."""

    kind: Kind
    threshold: float
    chances: Floats  # (n,)


@dataclass(frozen=True)
class Risk:
    """Each interval's chance of a price above `spike_above` or below `low_below`.

    Those are the first thresholds of their kinds. A market's others are in `further`.
    """

    spike_above: float
    low_below: float
    p_spike: Floats  # (n,)
    p_low: Floats  # (n,)
    further: tuple[ThresholdRisk, ...] = ()

    def of_kind(self, kind: Kind) -> tuple[ThresholdRisk, ...]:
        """Every threshold of the kind, in the market's order."""
        first = (
            (self.spike_above, self.p_spike) if kind == "spike" else (self.low_below, self.p_low)
        )
        return ThresholdRisk(kind, *first), *(each for each in self.further if each.kind == kind)


@dataclass(frozen=True)
class LoadRange:
    """The load's 90% interval, and the price to expect at each end of it."""

    low: float
    high: float
    price_at_low: float
    price_at_high: float


@dataclass(frozen=True)
class SimilarDay:
    """A past day with like conditions, and its most extreme price in the warned hours."""

    day: date
    price: float


@dataclass(frozen=True)
class PriceWarning:
    """A run of adjacent intervals at risk of crossing one threshold. `ends_at` ends the last."""

    kind: Kind
    level: Level
    starts_at: pd.Timestamp
    ends_at: pd.Timestamp
    threshold: float
    probability: float  # of the likeliest interval
    peak: float  # the most extreme point forecast in the run
    peak_at: pd.Timestamp
    reason: str = ""
    load_range: LoadRange | None = None  # at `peak_at`; None in a market without load
    similar_days: tuple[SimilarDay, ...] = ()
    one_in_ten: float | None = None  # the run's highest 90% quantile; for a low, its lowest 10%
    p_any: float | None = None  # the chance that the run holds at least one crossing


@dataclass(frozen=True)
class Estimate:
    """A price with its 90% range."""

    value: float
    q05: float
    q95: float


@dataclass(frozen=True)
class AnyCrossing:
    """The chance that a day holds at least one price beyond a threshold."""

    kind: Kind
    threshold: float
    chance: float


@dataclass(frozen=True)
class WholeDay:
    """A delivery day's prices taken together. The chances are for the first thresholds."""

    base: Estimate
    peak: Estimate
    off_peak: Estimate
    highest: Estimate
    lowest: Estimate
    spread: Estimate
    p_any_spike: float
    p_any_low: float
    further: tuple[AnyCrossing, ...] = ()


DAY_PRICES = ("base", "peak", "off_peak", "highest", "lowest", "spread")


@dataclass(frozen=True)
class Week:
    """The mean price of week 2, 3 or 4, where that has lately beaten the last four weeks' mean."""

    week: int
    first: date
    last: date
    price: Estimate | None
    withheld: str | None  # why there is no price
    recent_mean: float | None = None  # of the last four weeks
    # Mean absolute errors over the past outlooks that could be scored: ours, and that mean's.
    mae: float | None = None
    recent_mean_mae: float | None = None


@dataclass(frozen=True)
class DayForecast:
    """All that is issued for a delivery day. A target that the market lacks is None."""

    day: date
    price: Forecast | None = None
    load: Forecast | None = None
    load_density: Density | None = None
    risk: Risk | None = None
    warnings: tuple[PriceWarning, ...] = ()
    failures: Mapping[str, str] = field(default_factory=dict)  # target: why it has no forecast
    whole_day: WholeDay | None = None
    lead: int = 1  # days from the day of issue
    # What was issued with it for the days and weeks after, where that was asked for.
    later: tuple["DayForecast", ...] = ()
    weeks: tuple[Week, ...] = ()
