"""Price's features, coded as asinh of the distance from the last week's median."""

from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, known_mean
from ..data.history import History
from .common import (
    HOURS,
    Features,
    add_calendar,
    add_driver,
    add_observed,
    add_own_past,
    level_of,
    neighbours,
    spread_of,
    usable_days,
)
from .drivers import WINDOW_DAYS, Inputs, driver_windows
from .filling import carried_forward
from .local_fits import (
    add_like_days,
    add_like_hours,
    add_recent_autoregression,
    add_recent_regression,
    add_supply_curve,
)

_YEAR = 358  # days, ending a week ago


def price_features(known: History, inputs: Inputs, first: date, last: date) -> Features:
    raw = known.windows("price", first, last, WINDOW_DAYS)
    raw[:, -1] = np.nan
    price = carried_forward(raw)
    n = len(price)
    level = np.median(price[:, -8:-1].reshape(n, -1), axis=1)[:, None]
    month = price[:, -29:-1].reshape(n, -1)
    spread = np.abs(month - np.median(month, axis=1)[:, None]).mean(1, keepdims=True)
    recent_spread = np.abs(price[:, -8:-1].reshape(n, -1) - level).mean(1, keepdims=True)
    scale = 0.6 * (spread + recent_spread) + 0.01 * np.abs(level) + 1e-3

    def code(values: Floats | float) -> Floats:
        return np.asarray(np.arcsinh((values - level) / scale))

    coded = code(price.reshape(n, -1)).reshape(price.shape)
    made = Features(level + np.zeros(24), scale, usable_days(raw), np.zeros((n, 24)))
    add_own_past(made, coded)
    _add_past_year(made, known, first, last)
    floor, cap = known.market.bounds("price")
    made.by_day += [
        code(0.0)[:, 0],
        code(month.min(1, keepdims=True))[:, 0],
        code(month.max(1, keepdims=True))[:, 0],
        np.log((recent_spread + 1e-3) / scale)[:, 0],
        *(code(bound)[:, 0] for bound in (floor, cap) if np.isfinite(bound)),
    ]

    windows = {d.name: driver_windows(known, d, first, last) for d in inputs.drivers}
    supply = [windows[d.name] for d in inputs.drivers if d.is_supply]
    net = windows.get("load", np.zeros_like(price)) - sum(supply)
    net_spread = spread_of(net)
    spreads = {name: spread_of(values) for name, values in windows.items()}
    for driver in inputs.drivers:
        own = spreads[driver.name]
        # The parts of net load share its unit, so that a megawatt counts the same in each.
        unit = net_spread if driver.is_supply or driver.name == "load" else own
        add_driver(made, windows[driver.name], 0.5 * (unit + own))
    scaled = (net - level_of(net)) / net_spread
    sound = np.where(np.isnan(raw), np.nan, coded)
    if "load" in windows or supply:
        _add_net_load(made, scaled)
        add_like_days(made, scaled, coded)
        add_like_hours(made, scaled, coded)
        curve, slope = add_supply_curve(made, scaled, sound)
        made.per_megawatt = slope * np.cosh(curve) * scale / net_spread[:, 0]
    if "load" in windows and supply:
        _add_surplus(
            made, net / (np.abs(windows["load"]).mean((1, 2), keepdims=True) + 1e-6), code(0.0)
        )
    drivers = [values / spreads[name] for name, values in windows.items()]
    if drivers:
        add_recent_regression(made, drivers, sound)
    add_recent_autoregression(made, drivers, scaled, coded, sound)
    for name in inputs.observed:
        add_observed(made, known.windows(name, first, last, 28))
    add_calendar(made, known, first, last)
    return made


def _add_net_load(made: Features, scaled: Floats) -> None:
    today, yesterday = scaled[:, -1], scaled[:, -2]
    month = scaled[:, :-1].reshape(len(scaled), -1)
    hour_before = np.concatenate([yesterday[:, -1:], today[:, :-1]], axis=1)
    made.curves += [today, yesterday]
    made.by_hour += [
        today - yesterday,
        today - scaled[:, -3],
        today - scaled[:, -8],
        today - hour_before,
        today[:, (HOURS + 1).clip(0, 23)] - today,
        today - yesterday[:, -1:],
        today - today.max(1, keepdims=True),
        today - today.min(1, keepdims=True),
        np.maximum(today - np.quantile(month, 0.9, axis=1)[:, None], 0),
        np.minimum(today - np.quantile(month, 0.1, axis=1)[:, None], 0),
        today - neighbours(neighbours(neighbours(today))),
    ]
    made.by_day += [today.mean(1), today.max(1), today.min(1), yesterday.mean(1), yesterday[:, -1]]


def _add_past_year(made: Features, known: History, first: date, last: date) -> None:
    """The levels that prices drift back to, and the shape of this day of the week."""
    past = known.seen("price", first - timedelta(days=_YEAR - 1), last, lag=7)
    means = known_mean(past)
    year = sliding_window_view(means, _YEAR)
    shapes = sliding_window_view(past - means[:, None], _YEAR, axis=0)
    level, scale = made.centre[:, 0], made.scale[:, 0]
    made.by_day += [
        *(np.arcsinh((known_mean(year[:, -days:]) - level) / scale) for days in (84, _YEAR)),
        np.log((known_mean(np.abs(np.diff(year))) + 1e-3) / scale),
    ]
    made.by_hour += [
        np.arcsinh(known_mean(shapes[..., -1 - 7 * (weeks - 1) :: 7]) / made.scale)
        for weeks in (4, 13)
    ]


def _add_surplus(made: Features, share: Floats, zero: Floats) -> None:
    """Prices fall to about zero, whatever their level, once little of the load is left to serve."""
    today, yesterday = share[:, -1], share[:, -2]

    def pull(shares: Floats, below: float) -> Floats:
        return np.asarray(zero * 0.5 * (1 + np.tanh((below - shares) / 0.12)))

    made.by_hour += [
        3 * (today - 0.6),
        5 * (0.15 - today).clip(0),
        pull(today, 0.15),
        pull(today, 0.35),
        pull(today, 0.25) - pull(yesterday, 0.25),
    ]
    made.by_day += [3 * (today.min(1) - 0.5), 3 * (today.max(1) - 0.7)]
