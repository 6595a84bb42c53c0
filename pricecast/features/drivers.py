"""Chooses a target's inputs, and gives each a value for the delivery day whether known or not."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..arrays import Floats
from ..data.history import History
from .filling import completed

WINDOW_DAYS = 42  # how far back a sample looks
_SITE = re.compile(r"(wind_speed|radiation|temperature)_(.+_)?forecast")
_LEARNED = {"wind_speed": ("wind", "generation_wind"), "radiation": ("solar", "generation_solar")}
_SUPPLY = ("wind", "solar", "renewables")


@dataclass(frozen=True)
class Driver:
    """A quantity with an expected value for each hour of the delivery day."""

    name: str
    sources: tuple[str, ...]
    known_ahead: bool  # False where the day's values are always estimated from earlier days
    weather: str | None = None  # the variable, where the sources are weather forecasts at sites
    output: str | None = None  # the series that this weather is learned against

    @property
    def is_supply(self) -> bool:
        return self.name in _SUPPLY and (self.weather is None or self.output is not None)


@dataclass(frozen=True)
class Inputs:
    target: str
    drivers: tuple[Driver, ...]
    observed: tuple[str, ...]  # known up to some time before the delivery day

    @property
    def series(self) -> tuple[str, ...]:
        sources = {source for driver in self.drivers for source in driver.sources}
        return tuple(sorted({self.target, *sources, *self.observed}))


def choose_inputs(known: History, target: str, day: date) -> Inputs:
    """Every series that was there on most recent days, in the role its publication allows."""
    settled = known.moment >= known.market.issue_at(day - timedelta(days=1))
    inputs: Inputs
    kept_for, inputs = known.memo.get(("inputs", target), (None, None))
    if not settled or kept_for != day:
        inputs = _choose(known.hourly(), target, day)
        if settled:
            known.memo["inputs", target] = day, inputs
    return inputs


def _choose(known: History, target: str, day: date) -> Inputs:
    first, last = day - timedelta(days=28), day - timedelta(days=1)
    ahead, past = [], []
    for name in known.series:
        if name == target or (target == "load" and _is_market_outcome(name)):
            continue
        there = ~np.isnan(known.windows(name, first, last, 4))
        if there[:, -1].mean(1).round().sum() >= 5:
            ahead.append(name)
        elif there.any((1, 2)).sum() >= 5:
            past.append(name)

    drivers = {driver.name: driver for driver in _weather_drivers(ahead, past)}
    for name in ahead:
        if not _SITE.fullmatch(name):
            plain = name.removesuffix("_forecast")
            drivers[plain if name != plain or plain not in drivers else name] = Driver(
                plain, (name,), True
            )
    # Net load matters enough to estimate the parts of it that are published too late.
    if target == "price":
        for plain in ("load", *_SUPPLY):
            stand_ins = [f"{plain}_forecast", plain, f"generation_{plain}"]
            source = next((name for name in stand_ins if name in past), None)
            covered = plain in ("wind", "solar") and "renewables" in drivers
            if source and plain not in drivers and not covered:
                drivers[plain] = Driver(plain, (source,), False)
                past.remove(source)
    return Inputs(target, tuple(drivers[name] for name in sorted(drivers)), tuple(past))


def _is_market_outcome(name: str) -> bool:
    return name == "price" or name.startswith(("generation_", "storage_"))


def _weather_drivers(ahead: list[str], past: list[str]) -> list[Driver]:
    drivers = []
    for variable in ("wind_speed", "radiation", "temperature"):
        sites = tuple(n for n in ahead if (site := _SITE.fullmatch(n)) and site[1] == variable)
        if sites:
            name, generation = _LEARNED.get(variable, (variable, ""))
            output = next((n for n in (generation, f"{name}_forecast") if n in past), None)
            drivers.append(Driver(name, sites, True, variable, output if generation else None))
    return drivers


def driver_windows(known: History, driver: Driver, first: date, last: date) -> Floats:
    """(days, WINDOW_DAYS + 1, 24), ending with the delivery day. Zero where nothing is known."""
    windows = [
        completed(known.windows(source, first, last, WINDOW_DAYS), driver.name)
        for source in driver.sources
    ]
    if driver.weather is None:
        return windows[0]
    sites = np.stack(windows, axis=-1)
    if driver.weather == "wind_speed":
        sites = _power_curve(sites)
    if driver.output is None:
        return np.asarray(sites.mean(-1))
    output = known.windows(driver.output, first, last, WINDOW_DAYS)
    return regress(sites, output, np.ones(WINDOW_DAYS + 1), 0.003).clip(0)


def _power_curve(speed: Floats) -> Floats:
    """A region's share of full output at a hub-height wind speed in m/s."""
    return np.asarray(speed**3 / (np.abs(speed) ** 3 + 8.5**3))


def regress(inputs: Floats, values: Floats, day_weights: Floats, penalty: float) -> Floats:
    """Each window's ridge fit of (n, days, 24) values, NaN where unknown, on (..., k) inputs."""
    n, days, hours, k = inputs.shape
    x, y = inputs.reshape(n, -1, k), values.reshape(n, -1, 1)
    weights = np.repeat(day_weights, hours)[:, None] * ~np.isnan(y)
    weights /= np.maximum(weights.sum(1, keepdims=True), 1e-9)
    y = np.nan_to_num(y)
    across = weights.swapaxes(1, 2)
    x = x - across @ x
    weighted = (x * weights).swapaxes(1, 2)
    gram = weighted @ x
    gram = gram * (1 + penalty * np.eye(k)) + 1e-9 * np.eye(k)
    fitted = x @ np.linalg.solve(gram, weighted @ y) + across @ y
    return np.asarray(fitted.reshape(n, days, hours))
