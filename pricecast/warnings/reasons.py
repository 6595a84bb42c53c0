"""Why a warning was raised: unusual drivers, their effect on the price, and like days."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from ..arrays import Q05, Q95, Floats, known_mean
from ..data.history import History
from ..ensemble.blend import Guard
from ..features.drivers import Driver, choose_inputs, driver_windows
from ..results import Forecast, LoadRange, PriceWarning, SimilarDay

USUAL_DAYS = 28
SIMILAR_DAYS = 3
SEARCH_DAYS = 730
# To be named, the first, second and third driver need this share of the first one's effect.
_LEAST_SHARES = (0, 0.15, 0.5)
_POWER = re.compile(
    r"(\w+_)?(load|wind|solar|renewables|hydro|nuclear|thermal|interchange|bidding_space|non_market)"
)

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
    clauses: list[str] = []
    for cause, share in zip(ranked, _LEAST_SHARES, strict=False):
        effect = cause.effect[inside].mean()
        if direction * effect < max(1, share * abs(ranked[0].effect[inside].mean())):
            break
        verb, size = "raising" if effect > 0 else "lowering", f"{abs(effect):,.0f}"
        if clauses:
            clauses.append(f"{_departure(cause, hours)}, {verb} it by {size}")
        else:
            clauses.append(
                f"{_departure(cause, hours, ' in these hours')}, "
                f"{verb} the price by about {size} {known.market.currency}/MWh"
            )
    sentence = "; ".join(clauses)
    return f"{sentence[0].upper()}{sentence[1:]}." if clauses else ""


def _departure(cause: _Cause, hours: np.ndarray, when: str = "") -> str:
    driver = cause.driver
    expected, usual = cause.expected[hours].mean(), cause.usual[hours].mean()
    side = "above" if expected > usual else "below"
    name = driver.name.replace("_", " ")
    if driver.name == "temperature":
        unit = " °C"
    elif driver.weather and not driver.output:
        return f"{name} is forecast {side} its recent level{when}"  # an index, with no unit
    else:
        unit = " MW" if _POWER.fullmatch(driver.name) else ""
    if driver.name == "load" and driver.known_ahead:
        unit += " (as published)"  # our own load forecast stands beside it, and differs
    digits = 0 if max(abs(expected), abs(usual)) >= 100 else 1
    # A share of next to nothing, or across zero, would say less than the two figures do.
    has_share = unit != " °C" and usual > 0 and 0 <= expected < 4 * usual
    share = f"{abs(expected / usual - 1):.0%} " if has_share else ""
    verb = "forecast" if driver.known_ahead else "estimated"
    return (
        f"{name} is {verb} at {expected:z,.{digits}f}{unit}{when}, "
        f"{share}{side} its recent {usual:z,.{digits}f}"
    )


def _level_sentence(warning: PriceWarning, known: History, day: date) -> str:
    market = known.market
    hour = warning.peak_at.tz_convert(market.timezone).hour
    usual = float(known_mean(known.hourly().window("price", day, USUAL_DAYS)[:, hour], 0))
    peak = f"{warning.peak:z,.0f} {market.currency}/MWh"
    sentence = f"The forecast {'reaches' if warning.kind == 'spike' else 'falls to'} {peak}"
    if np.isnan(usual):
        return f"{sentence}."
    return f"{sentence} in an hour that averaged {usual:z,.0f} over the last {USUAL_DAYS} days."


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
