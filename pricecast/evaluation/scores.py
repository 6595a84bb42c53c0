"""How good forecasts and warnings were. Intervals without an actual never count."""

import numpy as np
import pandas as pd

from ..arrays import LEVELS, Q05, Q95, QUANTILE_COLUMNS, Floats
from ..market import Market
from ..phrases import Phrase
from ..results import DAY_PRICES
from ..thresholds import KEYS, KINDS, column
from ..warnings.rules import crossed

RECENT_DAYS = 14
DRIFTED_ERROR_RATIO = 2.0
DRIFTED_COVERAGE = 0.7


def score(frame: pd.DataFrame) -> dict[str, float]:
    """Scores of a frame with `actual`, `forecast` and `q01` to `q99`. Shares are fractions.

    `coverage` and `width` are those of the 90% interval, the width relative to the actual.
    `mape` and `width` leave out actuals of zero.
    """
    frame = frame[frame["actual"].notna()]
    actual, quantiles = frame["actual"].to_numpy(float), frame[QUANTILE_COLUMNS].to_numpy(float)
    error = frame["forecast"].to_numpy(float) - actual
    shortfall = actual[:, None] - quantiles
    low, high = quantiles[:, Q05], quantiles[:, Q95]
    size = np.abs(actual)
    return {
        "intervals": len(frame),
        "mae": _mean(np.abs(error)),
        "rmse": _mean(error**2) ** 0.5,
        "mape": _mean(np.abs(error)[size > 0] / size[size > 0]),
        "pinball": _mean(np.maximum(LEVELS * shortfall, (LEVELS - 1) * shortfall)),
        "coverage": _mean(((low <= actual) & (actual <= high)).astype(float)),
        "width": _mean((high - low)[size > 0] / size[size > 0]),
    }


def warning_scores(frame: pd.DataFrame, market: Market) -> pd.DataFrame:
    """A price backtest's warnings beside "same as yesterday", by interval and by day.

    Both are scored on the intervals whose price, and whose price the day before, are in the
    frame. A day's chance is that of its likeliest interval. Brier skill is measured against
    always giving the period's own event rate.
    """
    clock = pd.DatetimeIndex(frame.index).tz_convert(market.timezone).tz_localize(None)
    by_clock = frame["actual"].groupby(clock).first()
    yesterday = by_clock.reindex(clock - pd.Timedelta(days=1)).to_numpy()
    scored = frame["actual"].notna().to_numpy() & ~np.isnan(yesterday)
    rows = []
    for kind in KINDS:
        threshold = frame[KEYS[kind]].to_numpy()
        intervals = pd.DataFrame(
            {
                "event": crossed(kind, threshold, frame["actual"].to_numpy()),
                "warned": frame[f"{kind}_warning"].to_numpy(),
                "chance": frame[f"p_{kind}"].to_numpy(),
                "yesterday": crossed(kind, threshold, yesterday),
            },
            index=clock.normalize(),
            dtype=float,
        )[scored]
        for by, part in (("interval", intervals), ("day", intervals.groupby(level=0).max())):
            event, warned, chance, repeated = part.to_numpy().T
            for method, skill in (
                ("forecast", _skill(event, warned, chance)),
                ("yesterday", _skill(event, repeated, repeated)),
            ):
                rows.append({"kind": kind, "by": by, "method": method, **skill})
    return pd.DataFrame(rows)


def threshold_days(frame: pd.DataFrame, market: Market) -> pd.DataFrame:
    """For each threshold of a price backtest, the shares of days `watched`, `warned` and `crossed`.

    A day with a warning is `watched` too. A threshold that follows past prices is NaN.
    """
    frame = frame[frame["actual"].notna()]
    days = pd.DatetimeIndex(frame.index).tz_convert(market.timezone).date
    rows = []
    for kind in KINDS:
        for place, threshold in enumerate(market.thresholds(kind) or [np.nan]):
            chances = frame[column(f"p_{kind}", threshold) if place else f"p_{kind}"]
            level = threshold if place else frame[KEYS[kind]].to_numpy()
            flags = {
                "watched": chances >= market.watch_probability,
                "warned": chances >= market.warning_probability,
                "crossed": crossed(kind, level, frame["actual"].to_numpy()),
            }
            daily = pd.DataFrame(flags).groupby(days).any()
            shares = daily.mean().to_dict()
            rows.append({"kind": kind, "threshold": float(threshold), "days": len(daily)} | shares)
    return pd.DataFrame(rows)


def day_scores(days: pd.DataFrame) -> dict[str, float]:
    """Of a price backtest's whole days: each price's `_mae` and `_coverage`, and the Brier skill
    of the chance of any spike or low price."""
    days = days[days["actual_base"].notna()]
    scores: dict[str, float] = {"days": len(days)}
    for name in DAY_PRICES:
        actual = days[f"actual_{name}"]
        inside = actual.between(days[f"{name}_q05"], days[f"{name}_q95"])
        scores[f"{name}_mae"] = _mean((days[name] - actual).abs().to_numpy())
        scores[f"{name}_coverage"] = _mean(np.asarray(inside, float))
    for kind, extreme in zip(KINDS, ("actual_highest", "actual_lowest"), strict=True):
        event = crossed(kind, days[KEYS[kind]].to_numpy(), days[extreme].to_numpy())
        chance = days[f"p_any_{kind}"].to_numpy()
        scores[f"any_{kind}_brier_skill"] = _brier_skill(event.astype(float), chance)
    return scores


def lead_scores(frame: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """A row a lead: `score`, and `day_scores` where there are whole days."""
    rows = [
        {"lead": lead} | score(part) | (day_scores(days[days["lead"] == lead]) if len(days) else {})
        for lead, part in frame.groupby("lead")
    ]
    return pd.DataFrame(rows)


def drift(daily: pd.DataFrame) -> str | None:
    """Why the newest days look worse than those before, if they do.

    `daily` has a row a day, oldest first, with `mae` and `coverage`.
    """
    daily = daily.dropna(subset=["mae", "coverage"])
    recent, before = daily.iloc[-RECENT_DAYS:], daily.iloc[-RECENT_DAYS - 90 : -RECENT_DAYS]
    if len(recent) < RECENT_DAYS:
        return None
    # Medians, since one wild day is no drift.
    now, usual = recent["mae"].median(), before["mae"].median()
    if len(before) >= RECENT_DAYS and now > DRIFTED_ERROR_RATIO * usual:
        return Phrase(
            "the daily error of the last {days} days is {now:.4g}, against {usual:.4g}",
            days=RECENT_DAYS,
            now=now,
            usual=usual,
        )
    coverage = recent["coverage"].mean()
    if coverage < DRIFTED_COVERAGE:
        return Phrase(
            "the 90% interval covered {coverage:.0%} of the last {days} days",
            coverage=coverage,
            days=RECENT_DAYS,
        )
    return None


def _skill(event: Floats, warned: Floats, chance: Floats) -> dict[str, float]:
    hits, events, alarms = (event * warned).sum(), event.sum(), warned.sum()
    return {
        "events": int(events),
        "precision": _ratio(hits, alarms),
        "recall": _ratio(hits, events),
        "f1": _ratio(2 * hits, events + alarms),
        "brier_skill": _brier_skill(event, chance),
    }


def _brier_skill(event: Floats, chance: Floats) -> float:
    rate = _mean(event)
    return 1 - _ratio(_mean((chance - event) ** 2), rate * (1 - rate))


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def _mean(values: Floats) -> float:
    return _ratio(values.sum(), values.size)
