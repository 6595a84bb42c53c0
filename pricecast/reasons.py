"""Why a warning was raised: unusual drivers, their effect on the price, and like days."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from .arrays import Q05, Q95, Floats, known_mean
from .blend import Guard
from .history import History
from .inputs import Driver, choose_inputs, driver_windows
from .results import Forecast, LoadRange, PriceWarning, SimilarDay

USUAL_DAYS = 28
SIMILAR_DAYS = 3
SEARCH_DAYS = 730
_UNITS = {"temperature": "°C", **dict.fromkeys(("load", "wind", "solar", "renewables"), "MW")}

WhatIf = Callable[[History], Floats]


@dataclass(frozen=True)
class _Cause:
    driver: Driver
    expected: Floats  # (24,)
    usual: Floats  # (24,)
    effect: Floats  # on each interval's price, against the driver at its usual level


def explain(
    warnings: tuple[PriceWarning, ...],
    known: History,
    day: date,
    price: Forecast,
    load: Forecast | None,
    what_if: WhatIf,
    guard: Guard,
) -> tuple[PriceWarning, ...]:
    """The warnings with their reasons, load ranges and similar days."""
    # A warning must go out even if the models that would explain it fail.
    with suppress(Exception):
        return guard(partial(_explained, warnings, known, day, price, load, what_if), "reasons")
    return tuple(replace(each, reason=_level_sentence(each, known, day)) for each in warnings)


def _explained(
    warnings: tuple[PriceWarning, ...],
    known: History,
    day: date,
    price: Forecast,
    load: Forecast | None,
    what_if: WhatIf,
) -> tuple[PriceWarning, ...]:
    drivers = choose_inputs(known, "price", day).drivers
    base = what_if(known)
    causes = [_cause(driver, known, day, base, what_if) for driver in drivers]
    ends = []
    if load is not None:
        for level in (Q05, Q95):
            shifted = _with_load_shift(known, day, drivers, load, level)
            ends.append((price.point + what_if(shifted) - base).clip(*known.market.bounds("price")))

    hours = price.times.tz_convert(known.market.timezone).hour.to_numpy()
    explained = []
    for warning in warnings:
        inside = np.flatnonzero(
            (price.times >= warning.starts_at) & (price.times < warning.ends_at)
        )
        peak = int(price.times.searchsorted(warning.peak_at))
        sentences = [_level_sentence(warning, known, day)]
        if drivers_sentence := _drivers_sentence(warning, causes, hours[inside], inside, known):
            sentences.insert(0, drivers_sentence)
        load_range = None
        if load is not None:
            low, high = load.quantiles[peak, [Q05, Q95]].tolist()
            load_range = LoadRange(low, high, float(ends[0][peak]), float(ends[1][peak]))
        explained.append(
            replace(
                warning,
                reason=" ".join(sentences),
                load_range=load_range,
                similar_days=_similar_days(warning, known, day, causes, price, inside),
            )
        )
    return tuple(explained)


def _cause(driver: Driver, known: History, day: date, base: Floats, what_if: WhatIf) -> _Cause:
    window = driver_windows(known.hourly(), driver, day, day)[0]
    ordinary = known
    for source in driver.sources:
        ordinary = ordinary.supposing(
            source, day, known_mean(known.window(source, day, USUAL_DAYS), 0)
        )
    return _Cause(
        driver, window[-1], window[-USUAL_DAYS - 1 : -1].mean(0), base - what_if(ordinary)
    )


def _with_load_shift(
    known: History, day: date, drivers: tuple[Driver, ...], load: Forecast, level: int
) -> History:
    shift = np.zeros(known.slots)
    shift[known.market.slots_of(load.times)] = load.quantiles[:, level] - load.point
    for driver in drivers:
        if driver.name == "load":
            expected = driver_windows(known.hourly(), driver, day, day)[0, -1]
            values = np.repeat(expected, known.slots // 24) + shift
            return known.supposing(driver.sources[0], day, values)
    return known


def _drivers_sentence(
    warning: PriceWarning,
    causes: list[_Cause],
    hours: np.ndarray,
    inside: np.ndarray,
    known: History,
) -> str:
    direction = 1 if warning.kind == "spike" else -1
    ranked = sorted(causes, key=lambda cause: -direction * cause.effect[inside].mean())
    clauses = []
    for cause in ranked[:3]:
        effect = cause.effect[inside].mean()
        if direction * effect < max(1, 0.15 * abs(ranked[0].effect[inside].mean())):
            break
        verb = "adds" if effect > 0 else "takes off"
        clauses.append(
            f"{_departure(cause, hours)}, which {verb} about {abs(effect):,.0f} "
            f"{known.market.currency}/MWh"
        )
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}." if clauses else ""


def _departure(cause: _Cause, hours: np.ndarray) -> str:
    driver = cause.driver
    expected, usual = cause.expected[hours].mean(), cause.usual[hours].mean()
    side = "above" if expected > usual else "below"
    name = driver.name.replace("_", " ")
    unit = _UNITS.get(driver.name, "")
    if unit == "MW" and driver.weather and not driver.output:
        return f"{name} is forecast {side} its recent level"
    digits = 0 if abs(usual) >= 100 else 1
    level, normal = (f"{value:,.{digits}f} {unit}".strip() for value in (expected, usual))
    share = f"{abs(expected / usual - 1):.0%} " if unit != "°C" and usual > 0 <= expected else ""
    verb = "forecast" if driver.known_ahead else "estimated"
    return f"{name} is {verb} at {level}, {share}{side} its recent {normal}"


def _level_sentence(warning: PriceWarning, known: History, day: date) -> str:
    market = known.market
    hour = warning.peak_at.tz_convert(market.timezone).hour
    past = known.hourly().window("price", day, USUAL_DAYS)[:, hour]
    past = past[~np.isnan(past)]
    sentence = f"The forecast reaches {warning.peak:,.0f} {market.currency}/MWh"
    if not len(past):
        return f"{sentence}."
    return (
        f"{sentence}, in an hour that averaged {past.mean():,.0f} over the last {len(past)} days."
    )


def _similar_days(
    warning: PriceWarning,
    known: History,
    day: date,
    causes: list[_Cause],
    price: Forecast,
    inside: np.ndarray,
) -> tuple[SimilarDay, ...]:
    """Nearest in the drivers, each by its effect today; in the price curve if there are none."""
    first, last = day - timedelta(days=SEARCH_DAYS), day - timedelta(days=1)
    slots = known.market.slots_of(price.times)
    prices = known.actual_days("price", first, last)[:, slots]
    distance = np.zeros(SEARCH_DAYS)
    attention = 0.3 + np.isin(np.arange(known.slots), slots[inside])
    for cause in causes:
        for source in cause.driver.sources:
            values = known.days(source, first, day)
            if np.isnan(values[-1]).any():
                if cause.driver.weather:
                    continue
                values[-1] = np.repeat(cause.expected, known.slots // 24)
            gaps = (values[:-1] - values[-1]) ** 2
            variance = known_mean((values - known_mean(values, (0, 1))) ** 2, (0, 1)) + 1e-9
            importance = (np.abs(cause.effect).mean() + 1) / len(cause.driver.sources)
            distance += importance * (gaps * attention).mean(1) / variance
    if not causes:
        distance = np.abs(prices - price.point).mean(1)
    # Fuel prices and the fleet change, so a recent day is worth more than an old one.
    distance *= 1 + np.arange(SEARCH_DAYS, 0, -1) / 365
    distance[np.isnan(prices[:, inside]).any(1)] = np.nan
    extreme = np.max if warning.kind == "spike" else np.min
    return tuple(
        SimilarDay(first + timedelta(days=int(row)), float(extreme(prices[row, inside])))
        for row in np.argsort(distance, kind="stable")[:SIMILAR_DAYS]
        if not np.isnan(distance[row])
    )
