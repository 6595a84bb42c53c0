"""From a price distribution to chances, warnings and, later, their outcomes."""

from datetime import date, timedelta
from typing import Literal

import numpy as np

from ..arrays import LEVELS, Flags, Floats
from ..data.history import History
from ..market import Market
from ..results import Forecast, Kind, PriceWarning, Risk

KINDS: tuple[Kind, ...] = ("spike", "low")
SPIKE_PERCENTILE = 98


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
    floor, cap = market.bounds("price")
    spike_above = market.spike_above
    if spike_above is None:
        year = known.actual_days("price", day - timedelta(days=365), day - timedelta(days=1))
        year = year[~np.isnan(year)]
        spike_above = float(np.percentile(year if len(year) else price.point, SPIKE_PERCENTILE))
        # A price that never moves must not be its own spike.
        middle = float(np.median(year if len(year) else price.point))
        spike_above = max(spike_above, middle + max(0.1 * abs(middle), 1))
        if spike_above >= cap:
            # No price can pass the cap, so reaching it is the spike.
            spike_above = cap - 0.01
        spike_above = max(round(spike_above, 2), market.low_below)
    # Prices clear in cents, so a range of less than one crosses nothing that it sits on.
    sure = np.ptp(price.quantiles, axis=1, keepdims=True) < 0.01
    quantiles = np.where(sure, price.point.round(2)[:, None], price.quantiles)
    return Risk(
        spike_above,
        market.low_below,
        chance_above(quantiles, spike_above, cap),
        chance_above(-quantiles[:, ::-1], -market.low_below, -floor),
    )


def warnings_of(price: Forecast, risk: Risk, market: Market) -> tuple[PriceWarning, ...]:
    """Runs of adjacent intervals at watch level or more, each at the level of its likeliest."""
    warnings = []
    for kind in KINDS:
        chances = risk.p_spike if kind == "spike" else risk.p_low
        extremity = price.point if kind == "spike" else -price.point
        flagged = np.concatenate([[False], chances >= market.watch_probability, [False]])
        for start, stop in np.flatnonzero(np.diff(flagged)).reshape(-1, 2):
            probability = float(chances[start:stop].max())
            peak = start + int(extremity[start:stop].argmax())
            warnings.append(
                PriceWarning(
                    kind=kind,
                    level="warning" if probability >= market.warning_probability else "watch",
                    starts_at=price.times[start],
                    ends_at=price.times[stop - 1] + market.step,
                    threshold=risk.spike_above if kind == "spike" else risk.low_below,
                    probability=probability,
                    peak=float(price.point[peak]),
                    peak_at=price.times[peak],
                )
            )
    return tuple(sorted(warnings, key=lambda warning: warning.starts_at))


def crossed(kind: str, threshold: float | Floats, prices: Floats) -> Flags:
    return prices > threshold if kind == "spike" else prices < threshold


def outcome(kind: str, threshold: float, actual: Floats) -> Literal["hit", "false_alarm"] | None:
    """How a warning fared, given its intervals' prices. None while that is still open."""
    if crossed(kind, threshold, actual).any():
        return "hit"
    return None if not len(actual) or np.isnan(actual).any() else "false_alarm"
