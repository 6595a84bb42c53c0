"""The features that price and load share.

A feature function takes (n, days, 24) windows that end with the delivery day, "today", and
returns named columns: (n, 24) with a value for each hour, or (n,) with one for the day.
"Yesterday" is the day of issue, whatever the lead, and `week_lag` is `History.week_lag`.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..arrays import Flags, Floats
from ..data.day_types import day_types, keeps_lunar_new_year
from ..data.history import History
from .filling import completed, newest
from .lags import lag, lags

HOURS = np.arange(24)
Columns = dict[str, Floats]


@dataclass(frozen=True)
class Features:
    """A target's `Samples` before their columns are stacked."""

    centre: Floats
    scale: Floats
    usable: Flags
    per_megawatt: Floats
    curves: list[Columns]
    columns: list[Columns]


def named(prefix: str, **columns: Floats) -> Columns:
    return {f"{prefix}_{name}": values for name, values in columns.items()}


def usable_days(raw: Floats) -> Flags:
    return np.asarray(np.isfinite(raw).sum((1, 2)) >= 48)


def level_of(values: Floats) -> Floats:
    """(n, 1, 1): the mean of the week before the last day."""
    return np.asarray(lags(values, 1, 7).mean((1, 2), keepdims=True))


def spread_of(values: Floats) -> Floats:
    past = lags(values, 1)
    floor = 0.02 * np.abs(past).mean((1, 2), keepdims=True) + 1e-6
    return np.asarray(past.std((1, 2), keepdims=True) + floor)


def standardised(values: Floats, unit: Floats) -> Floats:
    return (values - level_of(values)) / unit


def adjacent_hours_mean(curve: Floats) -> Floats:
    return np.asarray(0.5 * (curve[:, (HOURS - 1).clip(0)] + curve[:, (HOURS + 1).clip(0, 23)]))


def lagged(name: str, values: Floats, *days: int) -> Columns:
    return {f"{name}_lag_{back}d": lag(values, back) for back in days}


def lagged_means(name: str, values: Floats, *days: int) -> Columns:
    return {f"{name}_mean_lag_{back}d": lag(values, back).mean(1) for back in days}


def hourly_history(name: str, coded: Floats, week_lag: int) -> Columns:
    """What the target was at and around each hour, on earlier days."""
    yesterday, week = lag(coded, 1), lags(coded, 1, 7)
    return lagged(name, coded, 3, week_lag + 7) | named(
        name,
        hour_mean_7d=week.mean(1),
        hour_median_7d=np.median(week, axis=1),
        hour_min_7d=week.min(1),
        hour_max_7d=week.max(1),
        hour_mean_28d=lags(coded, 1, 28).mean(1),
        same_weekday_median_4w=np.median(lags(coded, week_lag, week_lag + 21)[:, ::7], axis=1),
        adjacent_hours_yesterday=adjacent_hours_mean(yesterday),
        last_hour_fading=yesterday[:, -1:] * np.exp(-HOURS / 4),
    )


def daily_history(name: str, coded: Floats, week_lag: int) -> Columns:
    """How yesterday went and ended, the levels before it, and how much days differ."""
    yesterday = lag(coded, 1)
    change = yesterday - lag(coded, 2)
    return {
        f"{name}_yesterday_mean": yesterday.mean(1),
        f"{name}_yesterday_min": yesterday.min(1),
        f"{name}_yesterday_max": yesterday.max(1),
        f"{name}_yesterday_at_23h": yesterday[:, 23],
        f"{name}_yesterday_at_22h": yesterday[:, 22],
        f"{name}_yesterday_evening": yesterday[:, 19:].mean(1),
        f"{name}_yesterday_night": yesterday[:, :6].mean(1),
        f"{name}_yesterday_late_change": change[:, 21:].mean(1),
        **lagged_means(name, coded, 2, 3, week_lag),
        f"{name}_mean_28d": lags(coded, 1, 28).mean((1, 2)),
        f"{name}_volatility_1d": np.abs(change).mean(1),
        f"{name}_volatility_7d": np.abs(np.diff(lags(coded, 1, 7), axis=1)).mean((1, 2)),
    }


def driver_changes(name: str, scaled: Floats, week_lag: int) -> Columns:
    """How a driver's expected day differs from the days whose outcome is known."""
    today, yesterday = lag(scaled, 0), lag(scaled, 1)
    return named(
        name,
        change_from_yesterday=today - yesterday,
        change_from_last_week=today - lag(scaled, week_lag),
        change_from_hour_mean_7d=today - lags(scaled, 1, 7).mean(1),
        today_mean=today.mean(1),
        mean_change_from_yesterday=(today - yesterday).mean(1),
        window_mean=lags(scaled, 1).mean((1, 2)),
    )


def observed_anomalies(name: str, values: Floats) -> Columns:
    """How unusual the newest values of a measured series are, and its last whole week."""
    filled = completed(values)
    level, unit = level_of(lags(filled, 1)), spread_of(filled)
    latest = newest((values - lags(filled, 2, 8).mean(1, keepdims=True)) / unit, 24)
    return named(
        name,
        anomaly_3h=latest[:, -3:].mean(1),
        anomaly_24h=latest.mean(1),
        anomaly_7d=((level - lags(filled, 2).mean((1, 2), keepdims=True)) / unit)[:, 0, 0],
    )


def calendar(known: History, first: date, last: date) -> Columns:
    market, before = known.market, known.lead + 6
    types = day_types(market, first - timedelta(days=before), last + timedelta(days=1))
    column = dict(zip(types.columns, types.to_numpy().T, strict=True))
    # A holiday matters most where it turns a working day into a day off.
    column["weekday_holiday"] = column["holiday"] * (column["weekday"] < 5)

    def at(name: str, back: int = 0) -> Floats:
        back += (known.lead - 1) * (back > 0)
        return np.asarray(column[name][before - back : len(types) - 1 - back])

    def around(name: str, *days: int) -> Columns:
        return {f"{name}_{'lead' if d < 0 else 'lag'}_{abs(d)}d": at(name, d) for d in days}

    days = types.index[before:-1]
    season = 2 * np.pi * np.array([day.timetuple().tm_yday for day in days]) / 365.25
    return {
        **{f"weekday_{weekday}": (at("weekday") == weekday) * 1.0 for weekday in range(7)},
        **around("day_off", -1, 0, 1),
        **around("weekday_holiday", -1, 0, 1, 2, known.week_lag),
        **{name: at(name) for name in ("holiday", "regional", "bridge", "make_up", "year_end")},
        **around("regional", 1),
        **around("year_end", known.week_lag),
        "break_length": np.minimum(at("break_length"), 8) / 4,
        "season_sin": np.sin(season),
        "season_cos": np.cos(season),
        **(_lunar_new_year(at("lunar_new_year")) if keeps_lunar_new_year(market) else {}),
    }


def _lunar_new_year(since: Floats) -> Columns:
    days = (-12, -7, -2, 3, 8, 14)
    near = {f"near_lunar_new_year_{day:+}d": np.exp(-(((since - day) / 4) ** 2)) for day in days}
    return near | {"since_lunar_new_year": since / 15}
