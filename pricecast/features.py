"""What the default models are told about a day.

Windows are (n, days, 24) and end with the delivery day, so `[:, -2]` is the day before it and
`[:, -8]` the week before. Every feature is scaled by its own window, never by other days'.
"""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from .arrays import Flags, Floats, known_mean
from .calendar import day_types
from .history import History
from .inputs import (
    WINDOW_DAYS,
    Inputs,
    carried_forward,
    completed,
    driver_windows,
    newest,
    regress,
)

_AGES = np.arange(WINDOW_DAYS, -1, -1)
_HOURS = np.arange(24)


@dataclass
class Features:
    centre: Floats
    scale: Floats
    usable: Flags
    per_megawatt: Floats
    curves: list[Floats] = field(default_factory=list)  # each (n, 24)
    by_hour: list[Floats] = field(default_factory=list)  # each (n, 24)
    by_day: list[Floats] = field(default_factory=list)  # each (n,)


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
    made = Features(level + np.zeros(24), scale, _usable(raw), np.zeros((n, 24)))
    _add_own_past(made, coded)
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
    net_spread = _spread(net)
    for driver in inputs.drivers:
        values = windows[driver.name]
        # The parts of net load share its unit, so that a megawatt counts the same in each.
        unit = net_spread if driver.is_supply or driver.name == "load" else _spread(values)
        _add_driver(made, values, 0.5 * (unit + _spread(values)))
    if windows:
        coded = np.where(np.isnan(raw), np.nan, coded)
        if "load" in windows or supply:
            _add_net_load(made, net, net_spread)
            curve, slope = _add_supply_curve(made, (net - _level(net)) / net_spread, coded)
            made.per_megawatt = slope * np.cosh(curve) * scale / net_spread[:, 0]
        _add_recent_regression(made, list(windows.values()), coded)
    for name in inputs.observed:
        _add_observed(made, known.windows(name, first, last, 28))
    _add_calendar(made, known, first, last)
    return made


def load_features(known: History, inputs: Inputs, first: date, last: date) -> Features:
    raw = known.windows("load", first, last, WINDOW_DAYS)
    raw[:, -1] = np.nan
    load = carried_forward(raw)
    level = _level(load[:, :-1])
    unit = 0.05 * (np.abs(level) + np.abs(load[:, :-2]).mean((1, 2), keepdims=True)) + 1e-6
    # Yesterday is known only until the morning: finish it from the same day a week before.
    trend = newest(raw[:, -4:-1] - load[:, -11:-8], 3).mean(1, keepdims=True)
    load[:, -2] = np.where(np.isnan(raw[:, -2]), load[:, -9] + trend, raw[:, -2])

    windows = {d.name: driver_windows(known, d, first, last) for d in inputs.drivers}
    published = windows.pop("load", None)
    centre = 0.5 * (load[:, -9:-2].mean(1) + load[:, -3])
    if published is not None:
        absent = ~published.any((1, 2))
        published[absent] = centre[absent, None]
        centre = published[:, -1] + carried_forward(raw - published)[:, -16:-2].mean(1)
    made = Features(centre, unit[:, 0], _usable(raw), np.zeros_like(centre))
    _add_own_past(made, np.arcsinh((load - centre[:, None]) / unit))
    for lag in (1, 7):
        change = newest((raw[:, -5:-1] - load[:, -5 - lag : -1 - lag]) / unit, 24)
        made.by_day += [change[:, -1], change[:, -4:].mean(1), change.mean(1)]
    made.by_day += [
        (known_mean(raw[:, -2]) - level[:, 0, 0]) / unit[:, 0, 0],
        np.log((np.abs(level) + 1e-6) / (np.abs(load[:, :14]).mean((1, 2), keepdims=True) + 1e-6))[
            :, 0, 0
        ],
    ]
    if published is not None:
        _add_driver(made, published, 2 * unit)
        _add_operator_errors(made, (raw - published - (centre - published[:, -1])[:, None]) / unit)
    for name, values in windows.items():
        _add_driver(made, values, _spread(values))
        if name == "temperature":
            _add_degrees(made, values[:, -1].mean(1))
    for name in inputs.observed:
        values = known.windows(name, first, last, 28)
        _add_observed(made, values)
        if name == "temperature":
            _add_degrees(made, newest(values, 12).mean(1))
    _add_calendar(made, known, first, last)
    return made


def _usable(raw: Floats) -> Flags:
    return np.asarray(np.isfinite(raw).sum((1, 2)) >= 48)


def _level(values: Floats) -> Floats:
    """(n, 1, 1): the mean of the week before the last day."""
    return np.asarray(values[:, -8:-1].mean((1, 2), keepdims=True))


def _spread(values: Floats) -> Floats:
    past = values[:, :-1]
    floor = 0.02 * np.abs(past).mean((1, 2), keepdims=True) + 1e-6
    return np.asarray(past.std((1, 2), keepdims=True) + floor)


def _add_own_past(made: Features, coded: Floats) -> None:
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
        _neighbours(yesterday),
        yesterday[:, -1:] * np.exp(-_HOURS / 4),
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


def _neighbours(curve: Floats) -> Floats:
    return np.asarray(0.5 * (curve[:, (_HOURS - 1).clip(0)] + curve[:, (_HOURS + 1).clip(0, 23)]))


def _add_driver(made: Features, values: Floats, unit: Floats) -> None:
    scaled = (values - _level(values)) / unit
    today, yesterday = scaled[:, -1], scaled[:, -2]
    made.curves.append(today)
    made.by_hour += [today - yesterday, today - scaled[:, -8], today - scaled[:, -8:-1].mean(1)]
    made.by_day += [today.mean(1), (today - yesterday).mean(1), scaled[:, :-1].mean((1, 2))]


def _add_net_load(made: Features, net: Floats, unit: Floats) -> None:
    scaled = (net - _level(net)) / unit
    today, yesterday = scaled[:, -1], scaled[:, -2]
    month = scaled[:, :-1].reshape(len(net), -1)
    hour_before = np.concatenate([yesterday[:, -1:], today[:, :-1]], axis=1)
    made.curves += [today, yesterday]
    made.by_hour += [
        today - yesterday,
        today - scaled[:, -3],
        today - scaled[:, -8],
        today - hour_before,
        today[:, (_HOURS + 1).clip(0, 23)] - today,
        today - yesterday[:, -1:],
        today - today.max(1, keepdims=True),
        today - today.min(1, keepdims=True),
        np.maximum(today - np.quantile(month, 0.9, axis=1)[:, None], 0),
        np.minimum(today - np.quantile(month, 0.1, axis=1)[:, None], 0),
        net[:, -1] / unit[:, 0] / 3,
    ]
    made.by_day += [today.mean(1), today.max(1), today.min(1), yesterday.mean(1), yesterday[:, -1]]


def _add_supply_curve(made: Features, net: Floats, coded: Floats) -> tuple[Floats, Floats]:
    """What the market lately paid at each net load, and how far yesterday's prices were off it."""
    n = len(net)
    x, y = net[:, :-1].reshape(n, 1, -1), coded[:, :-1].reshape(n, -1)
    wanted = net[:, -2:].reshape(n, 48)
    distance = (x - wanted[:, :, None]).astype(np.float32)
    kernel = 1 / (1 + (distance / np.float32(0.4)) ** 2) ** 2
    hours_apart = np.abs((np.arange(48)[:, None] - _HOURS + 12) % 24 - 12)
    like_hours = np.tile(0.1 + np.exp(-((hours_apart / 1.5) ** 2)), WINDOW_DAYS).astype(np.float32)
    for half_life, weights in ((4, kernel), (14, kernel * like_hours)):
        recency = np.repeat(0.5 ** (_AGES[:-1] / half_life), 24) * ~np.isnan(y)
        value = np.nan_to_num(y)
        terms = [np.ones_like(y), x[:, 0], x[:, 0] ** 2, value, x[:, 0] * value]
        sums = (weights @ (np.stack(terms, -1) * recency[..., None]).astype(np.float32)).astype(
            float
        )
        _, mean_x, square, mean_y, product = np.moveaxis(sums / (sums[..., :1] + 1e-12), -1, 0)
        slope = ((product - mean_x * mean_y) / (square - mean_x**2 + 0.02)).clip(0, 5)
        curve = mean_y + slope * (wanted - mean_x)
        _add_explanation(made, curve[:, 24:], coded[:, -2] - curve[:, :24])
    made.by_hour.append(slope[:, 24:])
    return curve[:, 24:], slope[:, 24:]


def _add_recent_regression(made: Features, drivers: list[Floats], coded: Floats) -> None:
    """The last weeks' own linear account of the price, which follows a changing market at once."""
    x = np.stack([values / _spread(values) for values in drivers], axis=-1)
    x = np.concatenate([x, np.broadcast_to(x.mean(2, keepdims=True), x.shape)], axis=-1)
    weights = 0.5 ** (_AGES / 14)
    known = weights[:, None] * ~np.isnan(coded)
    known = known / (known.sum(1, keepdims=True) + 1e-12)
    usual = (known * np.nan_to_num(coded)).sum(1, keepdims=True)
    x = x - (known[..., None] * x).sum(1, keepdims=True)
    fitted = regress(x, coded - usual, weights, 0.03) + usual
    _add_explanation(made, fitted[:, -1], coded[:, -2] - fitted[:, -2])
    made.by_hour.append(known_mean((coded - fitted)[:, -8:-1], axis=1))


def _add_explanation(made: Features, today: Floats, unexplained: Floats) -> None:
    unexplained = np.nan_to_num(unexplained)
    made.by_hour += [today, unexplained, today + unexplained.mean(1, keepdims=True)]
    made.by_day += [today.mean(1), unexplained.mean(1), unexplained[:, -3:].mean(1)]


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


def _add_observed(made: Features, values: Floats) -> None:
    filled = completed(values)
    level, unit = _level(filled[:, :-1]), _spread(filled)
    latest = newest((values - filled[:, -9:-2].mean(1, keepdims=True)) / unit, 24)
    made.by_day += [
        latest[:, -3:].mean(1),
        latest.mean(1),
        ((level - filled[:, :-2].mean((1, 2), keepdims=True)) / unit)[:, 0, 0],
    ]


def _add_degrees(made: Features, celsius: Floats) -> None:
    made.by_day += [(celsius - 15) / 10, (15 - celsius).clip(0) / 10, (celsius - 22).clip(0) / 5]


def _add_calendar(made: Features, known: History, first: date, last: date) -> None:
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
