"""Load's features. Where the operator publishes a forecast, its error is what is learned."""

from datetime import date

import numpy as np

from ..arrays import Floats, known_mean
from ..data.history import History
from .common import (
    Features,
    add_calendar,
    add_driver,
    add_observed,
    add_own_past,
    level_of,
    spread_of,
    usable_days,
)
from .drivers import WINDOW_DAYS, Inputs, driver_windows
from .filling import carried_forward, newest


def load_features(known: History, inputs: Inputs, first: date, last: date) -> Features:
    raw = known.windows("load", first, last, WINDOW_DAYS)
    raw[:, -1] = np.nan
    load = carried_forward(raw)
    level = level_of(load[:, :-1])
    # Yesterday is known only until the morning: finish it from the same day a week before.
    trend = newest(raw[:, -4:-1] - load[:, -11:-8], 3).mean(1, keepdims=True)
    load[:, -2] = np.where(np.isnan(raw[:, -2]), load[:, -9] + trend, raw[:, -2])

    windows = {d.name: driver_windows(known, d, first, last) for d in inputs.drivers}
    published = windows.pop("load", None)
    # An operator's error is small beside the swing between a working day and a day off.
    size = np.abs(level) + np.abs(load[:, :-2]).mean((1, 2), keepdims=True)
    unit = (0.2 if published is None else 0.05) * size + 1e-6
    centre = 0.5 * (load[:, -9:-2].mean(1) + load[:, -3])
    if published is not None:
        absent = ~published.any((1, 2))
        published[absent] = centre[absent, None]
        centre = published[:, -1] + carried_forward(raw - published)[:, -16:-2].mean(1)
    made = Features(centre, unit[:, 0], usable_days(raw), np.zeros_like(centre))
    add_own_past(made, np.arcsinh((load - centre[:, None]) / unit))
    for lag in (1, 7):
        change = newest((raw[:, -5:-1] - load[:, -5 - lag : -1 - lag]) / unit, 24)
        made.by_day += [change[:, -1], change[:, -4:].mean(1), change.mean(1)]
    made.by_day += [
        (known_mean(raw[:, -2]) - level[:, 0, 0]) / unit[:, 0, 0],
        np.log((np.abs(level[:, 0, 0]) + 1e-6) / (np.abs(load[:, :14]).mean((1, 2)) + 1e-6)),
    ]
    if published is not None:
        add_driver(made, published, 2 * unit)
        _add_operator_errors(made, (raw - published - (centre - published[:, -1])[:, None]) / unit)
    for name, values in windows.items():
        add_driver(made, values, spread_of(values))
        if name == "temperature":
            _add_degrees(made, values[:, -1].mean(1))
    for name in inputs.observed:
        values = known.windows(name, first, last, 28)
        add_observed(made, values)
        if name == "temperature":
            _add_degrees(made, newest(values, 12).mean(1))
    add_calendar(made, known, first, last)
    return made


def _add_operator_errors(made: Features, errors: Floats) -> None:
    filled, latest = carried_forward(errors), newest(errors, 24)
    made.curves += [filled[:, -2], filled[:, -8]]
    made.by_hour += [
        filled[:, -3],
        filled[:, -4],
        filled[:, -7],
        filled[:, -15],
        filled[:, -9:-2].mean(1),
        filled[:, :-2].mean(1),
        filled[:, :-1:7].mean(1),
    ]
    made.by_day += [
        latest[:, -1],
        latest[:, -3:].mean(1),
        latest[:, -9:].mean(1),
        latest.mean(1),
        *(filled[:, -1 - lag].mean(1) for lag in (2, 3, 7, 8)),
        filled[:, -9, :9].mean(1),
        np.abs(filled[:, -9:-2]).mean((1, 2)),
    ]


def _add_degrees(made: Features, celsius: Floats) -> None:
    made.by_day += [(celsius - 15) / 10, (15 - celsius).clip(0) / 10, (celsius - 22).clip(0) / 5]
