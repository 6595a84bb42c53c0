"""Load's features. Where the operator publishes a forecast, its error is what is learned."""

from datetime import date

import numpy as np

from ..arrays import Floats, known_mean
from ..data.history import History
from . import common
from .common import Columns, Features, lagged, lagged_means, level_of, named, spread_of
from .drivers import WINDOW_DAYS, Inputs, driver_windows
from .filling import carried_forward, newest
from .lags import lag, lags


def load_features(known: History, inputs: Inputs, first: date, last: date) -> Features:
    raw = known.windows("load", first, last, WINDOW_DAYS)
    lag(raw, 0)[:] = np.nan
    load = carried_forward(raw)
    level = level_of(lags(load, 1))
    # Yesterday is known only until the morning: finish it from the same day a week before.
    trend = newest(lags(raw, 1, 3) - lags(load, 8, 10), 3).mean(1, keepdims=True)
    lag(load, 1)[:] = np.where(np.isnan(lag(raw, 1)), lag(load, 8) + trend, lag(raw, 1))

    windows = {d.name: driver_windows(known, d, first, last) for d in inputs.drivers}
    published = windows.pop("load", None)
    # An operator's error is small beside the swing between a working day and a day off.
    size = np.abs(level) + np.abs(lags(load, 2)).mean((1, 2), keepdims=True)
    unit = (0.2 if published is None else 0.05) * size + 1e-6
    centre = 0.5 * (lags(load, 2, 8).mean(1) + lag(load, 2))
    if published is not None:
        absent = ~published.any((1, 2))
        published[absent] = centre[absent, None]
        centre = lag(published, 0) + lags(carried_forward(raw - published), 2, 15).mean(1)
    coded = np.arcsinh((load - centre[:, None]) / unit)

    curves = [lagged("load", coded, 1, 2, known.week_lag)]
    columns = [
        common.hourly_history("load", coded, known.week_lag),
        common.daily_history("load", coded, known.week_lag),
        *(_newest_change(raw, load, unit, days) for days in (1, 7)),
        _level_shifts(raw, load, level[:, 0, 0], unit[:, 0, 0]),
    ]
    if published is not None:
        scaled = common.standardised(published, 2 * unit)
        errors = (raw - published - (centre - lag(published, 0))[:, None]) / unit
        filled = carried_forward(errors)
        curves += [lagged("load_forecast", scaled, 0), lagged("operator_error", filled, 1, 7)]
        columns.append(common.driver_changes("load_forecast", scaled, known.week_lag))
        columns.append(_operator_error(errors, filled))
    for name, values in windows.items():
        scaled = common.standardised(values, spread_of(values))
        curves.append(lagged(name, scaled, 0))
        columns.append(common.driver_changes(name, scaled, known.week_lag))
        if name == "temperature":
            columns.append(_degrees("expected", lag(values, 0).mean(1)))
    for name in inputs.observed:
        values = known.windows(name, first, last, 28)
        columns.append(common.observed_anomalies(name, values))
        if name == "temperature":
            columns.append(_degrees("observed", newest(values, 12).mean(1)))
    columns.append(common.calendar(known, first, last))
    usable = common.usable_days(raw)
    return Features(centre, unit[:, 0], usable, np.zeros_like(centre), curves, columns)


def _newest_change(raw: Floats, load: Floats, unit: Floats, days: int) -> Columns:
    """How the newest measured hours differ from the same hours so many days before."""
    change = newest((lags(raw, 1, 4) - lags(load, 1 + days, 4 + days)) / unit, 24)
    return {f"load_{days}d_change_newest_{h}h": change[:, -h:].mean(1) for h in (1, 4, 24)}


def _level_shifts(raw: Floats, load: Floats, level: Floats, unit: Floats) -> Columns:
    first_fortnight = np.abs(lags(load, WINDOW_DAYS - 13)).mean((1, 2))
    return {
        "load_yesterday_above_level": (known_mean(lag(raw, 1)) - level) / unit,
        "load_growth": np.log((np.abs(level) + 1e-6) / (first_fortnight + 1e-6)),
    }


def _operator_error(errors: Floats, filled: Floats) -> Columns:
    """How far the operator's forecast was off, beyond its recent bias. `filled` has no holes."""
    name, latest, week = "operator_error", newest(errors, 24), lags(filled, 2, 8)
    return {
        **lagged(name, filled, 2, 3, 6, 14),
        f"{name}_hour_mean_7d": week.mean(1),
        f"{name}_hour_mean_window": lags(filled, 2).mean(1),
        f"{name}_same_weekday_mean": lags(filled, 7)[:, ::7].mean(1),
        **{f"{name}_newest_{h}h": latest[:, -h:].mean(1) for h in (1, 3, 9, 24)},
        **lagged_means(name, filled, 2, 3, 7, 8),
        f"{name}_morning_lag_8d": lag(filled, 8)[:, :9].mean(1),
        f"{name}_size_7d": np.abs(week).mean((1, 2)),
    }


def _degrees(prefix: str, celsius: Floats) -> Columns:
    heating, cooling = (15 - celsius).clip(0) / 10, (celsius - 22).clip(0) / 5
    return named(prefix, warmth=(celsius - 15) / 10, heating=heating, cooling=cooling)
