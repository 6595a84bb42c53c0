"""From a price distribution to chances, warnings and, later, their outcomes."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Literal

import numpy as np

from ..arrays import LEVELS, Flags, Floats
from ..data.history import History
from ..market import Market
from ..results import Forecast, PriceWarning, Risk, ThresholdRisk
from ..thresholds import KINDS
from .paths import Paths

SPIKE_PERCENTILE = 98
Q10, Q90 = 9, 89  # positions in LEVELS


def chance_above(quantiles: Floats, level: float, cap: float = np.inf) -> Floats:
    """For each row of (n, 99), the chance of a value strictly above `level`."""
    if level >= cap:
        return np.zeros(len(quantiles))
    rows = np.arange(len(quantiles))
    upper = (quantiles <= level).sum(1)
    inner = upper.clip(1, 98)
    below, above = quantiles[rows, inner - 1], quantiles[rows, inner]
    chance = 1 - LEVELS[inner - 1] - 0.01 * (level - below) / np.maximum(above - below, 1e-9)

    def tail(distance: Floats, spacing: Floats) -> Floats:
        # The chance falls by five from the fifth quantile to the first, and goes on falling so.
        return np.asarray(0.01 * 5.0 ** -(distance.clip(0) / np.maximum(spacing, 1e-9)).clip(0, 50))

    top, bottom = quantiles[:, -1], quantiles[:, 0]
    chance = np.where(upper == 99, tail(level - top, top - quantiles[:, -5]), chance)
    return np.where(upper == 0, 1 - tail(bottom - level, quantiles[:, 4] - bottom), chance)


def risk_of(price: Forecast, known: History, day: date) -> Risk:
    market = known.market
    spikes = market.thresholds("spike") or [_usual_spike(price, known, day)]
    return risk_at(price, spikes, market.thresholds("low"), market.bounds("price"))


def risk_at(
    price: Forecast, spikes: Sequence[float], lows: Sequence[float], bounds: tuple[float, float]
) -> Risk:
    floor, cap = bounds
    # Prices clear in cents, so a range of less than one crosses nothing that it sits on.
    sure = np.ptp(price.quantiles, axis=1, keepdims=True) < 0.01
    quantiles = np.where(sure, price.point.round(2)[:, None], price.quantiles)
    mirrored = -quantiles[:, ::-1]
    spike, *higher = (ThresholdRisk("spike", t, chance_above(quantiles, t, cap)) for t in spikes)
    low, *lower = (ThresholdRisk("low", t, chance_above(mirrored, -t, -floor)) for t in lows)
    return Risk(spike.threshold, low.threshold, spike.chances, low.chances, (*higher, *lower))


def _usual_spike(price: Forecast, known: History, day: date) -> float:
    """The threshold of a market that names none."""
    _, cap = known.market.bounds("price")
    year = known.actual_days("price", day - timedelta(days=365), day - timedelta(days=1))
    year = year[~np.isnan(year)]
    threshold = float(np.percentile(year if len(year) else price.point, SPIKE_PERCENTILE))
    # A price that never moves must not be its own spike.
    middle = float(np.median(year if len(year) else price.point))
    threshold = max(threshold, middle + max(0.1 * abs(middle), 1))
    if threshold >= cap:
        # No price can pass the cap, so reaching it is the spike.
        threshold = cap - 0.01
    return max(round(threshold, 2), *known.market.thresholds("low"))


def warnings_of(price: Forecast, risk: Risk, market: Market) -> tuple[PriceWarning, ...]:
    """Every threshold's watches and warnings, in the order of the day."""
    risks = [each for kind in KINDS for each in risk.of_kind(kind)]
    if all(each.chances.max() < market.watch_probability for each in risks):
        return ()
    paths = Paths(price, market)
    warnings = (warning for each in risks for warning in _runs(price, each, market, paths))
    return tuple(sorted(warnings, key=lambda warning: warning.starts_at))


def _runs(
    price: Forecast, risk: ThresholdRisk, market: Market, paths: Paths
) -> Iterator[PriceWarning]:
    """Runs of adjacent intervals at watch level or more, each at the level of its likeliest."""
    sign, tail = (1, Q90) if risk.kind == "spike" else (-1, Q10)
    flagged = np.concatenate([[False], risk.chances >= market.watch_probability, [False]])
    for start, stop in np.flatnonzero(np.diff(flagged)).reshape(-1, 2):
        probability = float(risk.chances[start:stop].max())
        peak = start + int((sign * price.point[start:stop]).argmax())
        yield PriceWarning(
            kind=risk.kind,
            level="warning" if probability >= market.warning_probability else "watch",
            starts_at=price.times[start],
            ends_at=price.times[stop - 1] + market.step,
            threshold=risk.threshold,
            probability=probability,
            peak=float(price.point[peak]),
            peak_at=price.times[peak],
            one_in_ten=sign * float((sign * price.quantiles[start:stop, tail]).max()),
            p_any=paths.chance_of_any(risk, slice(start, stop)),
        )


def crossed(kind: str, threshold: float | Floats, prices: Floats) -> Flags:
    return prices > threshold if kind == "spike" else prices < threshold


def outcome(kind: str, threshold: float, actual: Floats) -> Literal["hit", "false_alarm"] | None:
    """How a warning fared, given its intervals' prices. None while that is still open."""
    if crossed(kind, threshold, actual).any():
        return "hit"
    return None if not len(actual) or np.isnan(actual).any() else "false_alarm"
