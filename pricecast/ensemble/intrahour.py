"""The shape within each hour, for markets finer than hourly."""

from datetime import date, timedelta

import numpy as np

from ..arrays import Floats, hourly_means, known_mean
from ..data.history import History
from ..roles import WEATHER, Role

DAYS = 56
HALF_LIFE_DAYS = 21
PENALTY = 0.01


def within_hours(known: History, target: str, day: date, hourly: Floats) -> Floats:
    """(slots,) departures from the (24,) hourly forecast, which cancel within each hour.

    They are learned from the recent days that had any, so years of hourly history do not
    flatten them: from the slope between hours, past days' departures, and the inputs' own.
    """
    first = day - timedelta(days=DAYS)
    actual = known.actual_days(target, first, day - timedelta(days=1))
    departures = _departures(actual)
    departures[~(np.abs(np.nan_to_num(departures)).max(1) > 1e-9)] = np.nan
    if np.isnan(departures).all():
        return np.zeros(known.slots)

    past = _departures(known.windows(target, first, day, 28)[:, :-1])
    past[~(np.abs(np.nan_to_num(past)).max(2) > 1e-9)] = np.nan
    means = np.vstack([hourly_means(actual), hourly])
    per_hour = known.slots // 24
    place = np.tile((np.arange(per_hour) + 0.5) / per_hour - 0.5, 24)
    rise = np.repeat(np.diff(means, axis=1, prepend=means[:, :1]), per_hour, axis=1)
    next_rise = np.repeat(np.diff(means, axis=1, append=means[:, -1:]), per_hour, axis=1)
    usual = np.nan_to_num(known_mean(past, axis=1))
    # Steep hours have large steps between their quarters, whatever the steps' cause.
    steepness = np.abs(rise) + np.abs(next_rise)
    steepness /= known_mean(steepness)[:, None] + 1e-9
    columns = [
        *(slope * shape for slope in (rise, next_rise) for shape in (place, place**2)),
        usual,
        usual * steepness,
        known_mean(past[:, -7:], axis=1),
        known_mean(past[:, -2:], axis=1),
        known_mean(past[:, 7 - known.week_lag :: 7], axis=1),
    ]
    for name in known.series:
        role = known.market.role(name)
        if (name.endswith("_forecast") and role not in WEATHER) or role is Role.EARLY_PRICE:
            own = _departures(known.seen(name, first, day))
            columns += [own, own * steepness]
    design = np.stack([_departures(np.nan_to_num(column)) for column in columns], axis=-1)

    size = known_mean(np.abs(departures))
    size += known_mean(size)
    root = (0.5 ** (np.arange(DAYS, 0, -1) / HALF_LIFE_DAYS / 2) / size)[:, None]
    valid = ~np.isnan(departures)
    x, y = (design[:-1] * root[..., None])[valid], (departures * root)[valid]
    gram, identity = x.T @ x, np.eye(len(columns))
    penalty = PENALTY + 0.3 / valid.any(1).sum()
    slopes = np.linalg.solve(gram * (1 + penalty * identity) + 1e-6 * identity, x.T @ y)
    return np.asarray(design[-1] @ slopes)


def _departures(values: Floats) -> Floats:
    return values - np.repeat(hourly_means(values), values.shape[-1] // 24, axis=-1)
