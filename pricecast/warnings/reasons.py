"""Why a warning was raised: unusual drivers, their effect on the price, and like days."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from ..arrays import Q05, Q95, known_mean
from ..data.history import History
from ..ensemble.training import Guard
from ..features.drivers import Driver, choose_inputs, driver_windows
from ..phrases import Phrase, sentences
from ..results import Forecast, LoadRange, PriceWarning, SimilarDay
from .causes import USUAL_DAYS, Cause, Departure, WhatIf, find_causes, holds_load

SIMILAR_DAYS = 3
SEARCH_DAYS = 730
# To be named, the first, second and third driver need this share of the first one's effect.
_LEAST_SHARES = (0, 0.15, 0.5)
# And each must explain this share of the price's distance from its recent level.
_LEAST_EXPLAINED = 0.1
_POWER = re.compile(
    r"(\w+_)?(load|wind|solar|renewables|hydro|nuclear|thermal|interchange|bidding_space|non_market)"
)
_NAMES = {"renewables": Phrase("Renewable output"), "non_market": Phrase("Non-market output")}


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
    hours = price.times.tz_convert(known.market.timezone).hour.to_numpy()
    causes = find_causes(drivers, known, day, hours, what_if)
    ends = []
    if load is not None:
        base = what_if(known)
        for level in (Q05, Q95):
            shifted = _with_load_shift(known, day, drivers, load, level)
            ends.append((price.point + what_if(shifted) - base).clip(*known.market.bounds("price")))

    usual = known_mean(known.hourly().window("price", day, USUAL_DAYS), 0)
    distance = np.nan_to_num(price.point - usual[hours])
    explained = []
    for warning in warnings:
        inside = np.flatnonzero(
            (price.times >= warning.starts_at) & (price.times < warning.ends_at)
        )
        peak = int(price.times.searchsorted(warning.peak_at))
        least = max(1.0, _LEAST_EXPLAINED * abs(distance[inside].mean()))
        why = _cause_sentences(warning, causes, hours[inside], inside, least, known.market.currency)
        load_range = None
        if load is not None:
            low, high = load.quantiles[peak, [Q05, Q95]].tolist()
            load_range = LoadRange(low, high, float(ends[0][peak]), float(ends[1][peak]))
        explained.append(
            replace(
                warning,
                reason=sentences([*why, _level_sentence(warning, known, day)]),
                load_range=load_range,
                similar_days=_similar_days(warning, known, day, causes, price, inside),
            )
        )
    return tuple(explained)


def _with_load_shift(
    known: History, day: date, drivers: tuple[Driver, ...], load: Forecast, level: int
) -> History:
    shift = np.zeros(known.slots)
    shift[known.market.slots_of(load.times)] = load.quantiles[:, level] - load.point
    shifted = known
    for driver in filter(holds_load, drivers):
        expected = driver_windows(known.hourly(), driver, day, day)[0, -1]
        values = np.repeat(expected, known.slots // 24) + shift
        shifted = shifted.supposing(driver.sources[0], day, values)
    return shifted


def _cause_sentences(
    warning: PriceWarning,
    causes: list[Cause],
    hours: np.ndarray,
    inside: np.ndarray,
    least: float,
    currency: str,
) -> list[str]:
    """The causes that push the price the warning's way, the strongest first."""

    def push(cause: Cause) -> float:
        return float(cause.effect[inside].mean()) * (1 if warning.kind == "spike" else -1)

    ranked = sorted((c for c in causes if c.is_plausible(hours, inside)), key=push, reverse=True)
    said: list[str] = []
    for cause, share in zip(ranked, _LEAST_SHARES, strict=False):
        if push(cause) < max(least, share * push(ranked[0])):
            break
        said.append(_departure_sentence(cause.whole, hours))
        facts = {"size": push(cause), "currency": currency}
        said.append(
            Phrase("That raises the price by about {size:,.0f} {currency}/MWh.", **facts)
            if warning.kind == "spike"
            else Phrase("That lowers the price by about {size:,.0f} {currency}/MWh.", **facts)
        )
        if part := cause.leading_part(hours):
            said.append(_part_sentence(part, hours))
    return said


def _departure_sentence(departure: Departure, hours: np.ndarray) -> str:
    driver, published = departure.driver, departure.published[hours].all()
    if driver.weather in ("wind_speed", "radiation") and not driver.output:  # an index, no unit
        if departure.size(hours) > 0:
            return Phrase("{driver} is expected above its recent level.", driver=_name(driver))
        return Phrase("{driver} is expected below its recent level.", driver=_name(driver))
    facts = _figures(departure, hours)
    if not published:
        return Phrase(
            "{driver} is estimated at {expected} in these hours, against a recent {usual} "
            "(Pricecast's estimate, for want of a published forecast).",
            **facts,
        )
    if driver.name == "load":  # our own load forecast stands beside it, and differs
        return Phrase(
            "The published load forecast is {expected} in these hours, against a recent {usual}.",
            expected=facts["expected"],
            usual=facts["usual"],
        )
    return Phrase(
        "{driver} is forecast at {expected} in these hours, against a recent {usual}.", **facts
    )


def _part_sentence(part: Departure, hours: np.ndarray) -> str:
    facts = _figures(part, hours)
    if part.published[hours].all():
        return Phrase(
            "{driver} accounts for most of that: published as {expected}, "
            "against a recent {usual}.",
            **facts,
        )
    return Phrase(
        "{driver} accounts for most of that: estimated at {expected}, against a recent {usual}.",
        **facts,
    )


def _name(driver: Driver) -> str:
    name = driver.name.replace("_", " ")
    return _NAMES.get(driver.name, name[0].upper() + name[1:])


def _figures(departure: Departure, hours: np.ndarray) -> dict[str, str]:
    driver = departure.driver
    expected, usual = departure.expected[hours].mean(), departure.usual[hours].mean()
    digits = 0 if max(abs(expected), abs(usual)) >= 100 else 1
    figure = f"{expected:z,.{digits}f}"
    if driver.name == "temperature":
        figure = f"{figure} °C"
    elif _POWER.fullmatch(driver.name):
        figure = Phrase("{amount} {unit}", amount=figure, unit=Phrase("MW"))
    return {"driver": _name(driver), "expected": figure, "usual": f"{usual:z,.{digits}f}"}


def _level_sentence(warning: PriceWarning, known: History, day: date) -> str:
    market = known.market
    hour = warning.peak_at.tz_convert(market.timezone).hour
    usual = float(known_mean(known.hourly().window("price", day, USUAL_DAYS)[:, hour], 0))
    facts = {"peak": warning.peak, "currency": market.currency}
    if np.isnan(usual):
        return Phrase("The forecast is {peak:z,.0f} {currency}/MWh.", **facts)
    return Phrase(
        "The forecast is {peak:z,.0f} {currency}/MWh in an hour that averaged {usual:z,.0f} "
        "over the last {days} days.",
        usual=usual,
        days=USUAL_DAYS,
        **facts,
    )


def _similar_days(
    warning: PriceWarning,
    known: History,
    day: date,
    causes: list[Cause],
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
        driver = cause.whole.driver
        for source in driver.sources:
            values = known.days(source, first, day)
            if np.isnan(values[-1]).any():
                if driver.weather:
                    continue
                values[-1] = np.repeat(cause.whole.expected, known.slots // 24)
            gaps = (values[:-1] - values[-1]) ** 2
            variance = known_mean((values - known_mean(values, (0, 1))) ** 2, (0, 1)) + 1e-9
            importance = (np.abs(cause.effect).mean() + 1) / len(driver.sources)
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
