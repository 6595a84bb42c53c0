"""Chooses a target's inputs, and gives each a value for the delivery day whether known or not."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..arrays import Floats
from ..data.history import History
from ..market import Market
from ..roles import PRICES
from . import weather
from .filling import completed
from .lags import lag

WINDOW_DAYS = 42  # how far back a sample looks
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
        if not is_input(known.market, name, target):
            continue
        windows = known.windows(name, first, last, 4)
        if (~np.isnan(lag(windows, 0))).mean(1).round().sum() >= 5:
            ahead.append(name)
        elif (~np.isnan(windows)).any((1, 2)).sum() >= 5:
            past.append(name)

    drivers = {driver.name: driver for driver in _weather_drivers(ahead, past)}
    for name in ahead:
        if not weather.variable_of(name):
            plain = name.removesuffix("_forecast")
            drivers[plain] = Driver(plain, (name,), True)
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


def is_input(market: Market, name: str, target: str) -> bool:
    """Prices and generation follow from the load, so its models do not read them."""
    outcome = market.role(name) in PRICES or name.startswith(("generation_", "storage_"))
    return name != target and not (target == "load" and outcome)


def _weather_drivers(ahead: list[str], past: list[str]) -> list[Driver]:
    drivers = []
    for variable in weather.VARIABLES:
        if sites := tuple(name for name in ahead if weather.variable_of(name) == variable):
            power = weather.POWERS.get(variable)
            outputs = (f"generation_{power}", f"{power}_forecast") if power else ()
            output = next((name for name in outputs if name in past), None)
            drivers.append(Driver(power or variable, sites, True, variable, output))
    return drivers


def driver_windows(known: History, driver: Driver, first: date, last: date) -> Floats:
    """(days, WINDOW_DAYS + 1, 24), ending with the delivery day. Zero where nothing is known."""
    windows = [
        completed(known.windows(source, first, last, WINDOW_DAYS), driver.name)
        for source in driver.sources
    ]
    if driver.weather is None:
        return windows[0]
    output = known.windows(driver.output, first, last, WINDOW_DAYS) if driver.output else None
    return weather.regional(driver.weather, windows, output)
