"""The features that price and load share."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from ..arrays import Flags, Floats
from ..data.day_types import day_types
from ..data.history import History
from .filling import completed, newest

HOURS = np.arange(24)


@dataclass
class Features:
    centre: Floats
    scale: Floats
    usable: Flags
    per_megawatt: Floats
    curves: list[Floats] = field(default_factory=list)  # each (n, 24)
    by_hour: list[Floats] = field(default_factory=list)  # each (n, 24)
    by_day: list[Floats] = field(default_factory=list)  # each (n,)


def usable_days(raw: Floats) -> Flags:
    return np.asarray(np.isfinite(raw).sum((1, 2)) >= 48)


def level_of(values: Floats) -> Floats:
    """(n, 1, 1): the mean of the week before the last day."""
    return np.asarray(values[:, -8:-1].mean((1, 2), keepdims=True))


def spread_of(values: Floats) -> Floats:
    past = values[:, :-1]
    floor = 0.02 * np.abs(past).mean((1, 2), keepdims=True) + 1e-6
    return np.asarray(past.std((1, 2), keepdims=True) + floor)


def add_own_past(made: Features, coded: Floats) -> None:
    yesterday, week = coded[:, -2], coded[:, -8:-1]
    made.curves += [yesterday, coded[:, -3], coded[:, -8]]
    made.by_hour += [
        coded[:, -4],
        coded[:, -15],
        week.mean(1),
        np.median(week, axis=1),
        week.min(1),
        week.max(1),
        coded[:, -29:-1].mean(1),
        np.median(coded[:, -29:-1:7], axis=1),
        neighbours(yesterday),
        yesterday[:, -1:] * np.exp(-HOURS / 4),
    ]
    made.by_day += [
        yesterday.mean(1),
        yesterday.min(1),
        yesterday.max(1),
        yesterday[:, -1],
        yesterday[:, -2],
        yesterday[:, -5:].mean(1),
        yesterday[:, :6].mean(1),
        (yesterday - coded[:, -3])[:, -3:].mean(1),
        coded[:, -3].mean(1),
        coded[:, -4].mean(1),
        coded[:, -8].mean(1),
        coded[:, -29:-1].mean((1, 2)),
        np.abs(yesterday - coded[:, -3]).mean(1),
        np.abs(np.diff(week, axis=1)).mean((1, 2)),
    ]


def neighbours(curve: Floats) -> Floats:
    return np.asarray(0.5 * (curve[:, (HOURS - 1).clip(0)] + curve[:, (HOURS + 1).clip(0, 23)]))


def add_driver(made: Features, values: Floats, unit: Floats) -> None:
    scaled = (values - level_of(values)) / unit
    today, yesterday = scaled[:, -1], scaled[:, -2]
    made.curves.append(today)
    made.by_hour += [today - yesterday, today - scaled[:, -8], today - scaled[:, -8:-1].mean(1)]
    made.by_day += [today.mean(1), (today - yesterday).mean(1), scaled[:, :-1].mean((1, 2))]


def add_observed(made: Features, values: Floats) -> None:
    filled = completed(values)
    level, unit = level_of(filled[:, :-1]), spread_of(filled)
    latest = newest((values - filled[:, -9:-2].mean(1, keepdims=True)) / unit, 24)
    made.by_day += [
        latest[:, -3:].mean(1),
        latest.mean(1),
        ((level - filled[:, :-2].mean((1, 2), keepdims=True)) / unit)[:, 0, 0],
    ]


def add_calendar(made: Features, known: History, first: date, last: date) -> None:
    types = day_types(known.market, first - timedelta(days=7), last + timedelta(days=1))
    column = dict(zip(types.columns, types.to_numpy().T, strict=True))
    n = len(types) - 8

    def at(name: str, lag: int = 0) -> Floats:
        return np.asarray(column[name][7 - lag : 7 - lag + n])

    # A holiday matters most where it turns a working day into a day off.
    column["lost"] = column["holiday"] * (column["weekday"] < 5)
    season = 2 * np.pi * np.array([day.timetuple().tm_yday for day in types.index[7:-1]]) / 365.25
    made.by_day += [
        *((at("weekday") == weekday) * 1.0 for weekday in range(7)),
        *(at("day_off", lag) for lag in (-1, 0, 1)),
        *(at("lost", lag) for lag in (-1, 0, 1, 2, 7)),
        *(at(name) for name in ("holiday", "regional", "bridge", "make_up", "year_end")),
        at("regional", 1),
        at("year_end", 7),
        np.minimum(at("break_length"), 8) / 4,
        np.sin(season),
        np.cos(season),
    ]
    if _keeps_lunar_new_year(known):
        since = at("lunar_new_year")
        made.by_day += [np.exp(-(((since - day) / 4) ** 2)) for day in (-12, -7, -2, 3, 8, 14)]
        made.by_day.append(since / 15)


def _keeps_lunar_new_year(known: History) -> bool:
    any_year = day_types(known.market, date(2024, 1, 1), date(2024, 3, 1))
    return bool((any_year["lunar_new_year"] == 0).any())
