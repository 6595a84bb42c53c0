"""Chooses a target's inputs, and gives each a value for the delivery day whether known or not."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..arrays import Flags, Floats
from ..data.history import History
from ..market import Market
from ..publication import Delayed
from ..roles import PRICES, RENEWABLES, WEATHER, Role
from . import weather
from .filling import completed
from .lags import lag

WINDOW_DAYS = 42  # how far back a sample looks
TRIAL_MORNINGS = 28
FEWEST_MORNINGS = 5
JOINING_MORNINGS = 14  # for a series that begins after the target
ENDED_MORNINGS = 3
# The driver that each role's series make up.
_NET_LOAD = {
    Role.DEMAND: "load",
    Role.WIND: "wind",
    Role.SOLAR: "solar",
    Role.RENEWABLES: "renewables",
}
_NEIGHBOURS = {Role.NEIGHBOUR_DEMAND: "neighbour_load", Role.NEIGHBOUR_SUPPLY: "neighbour_supply"}
_OUTCOMES = RENEWABLES | {Role.SUPPLY, Role.FLOW}


@dataclass(frozen=True)
class Driver:
    """A quantity with an expected value for each hour of the delivery day."""

    name: str
    sources: tuple[str, ...]  # summed, unless they are weather
    known_ahead: bool  # False where the day's values are always estimated from earlier days
    weather: str | None = None  # the variable, where the sources are weather forecasts at sites
    output: str | None = None  # the series that this weather is learned against

    @property
    def is_index(self) -> bool:
        """Wind or sun that is known only as weather, and so not in megawatts."""
        return self.weather in weather.POWERS and self.output is None


@dataclass(frozen=True)
class Inputs:
    target: str
    drivers: tuple[Driver, ...]
    observed: tuple[str, ...]  # known up to some time before the delivery day
    neighbour_prices: tuple[str, ...] = ()
    early_prices: tuple[str, ...] = ()

    @property
    def series(self) -> tuple[str, ...]:
        sources = {source for driver in self.drivers for source in driver.sources}
        prices = (*self.neighbour_prices, *self.early_prices)
        return tuple(sorted({self.target, *sources, *self.observed, *prices}))

    @property
    def supply(self) -> tuple[str, ...]:
        """The drivers that net load takes off the load. A total and its parts count once."""
        names = [driver.name for driver in self.drivers if not driver.is_index]
        parts = tuple(name for name in names if name in ("wind", "solar"))
        return ("renewables",) if "renewables" in names and len(parts) < 2 else parts


def choose_inputs(known: History, target: str, day: date) -> Inputs:
    """Every series that has been there on recent mornings, used as its role and timing allow."""
    if known.moment < known.issue_at(day - timedelta(days=1)):
        return _choose(known.hourly(), target, day)
    if (key := ("inputs", target, day, known.lead, known.series)) not in known.memo:
        known.memo[key] = _choose(known.hourly(), target, day)
    inputs: Inputs = known.memo[key]
    return inputs


def is_input(market: Market, name: str, target: str) -> bool:
    """Prices and metered generation follow from the load, so its models do not read them."""
    role, metered = market.role(name), isinstance(market.publication(name), Delayed)
    outcome = role in PRICES or (metered and role in _OUTCOMES)
    return name != target and not (target == "load" and outcome)


def _choose(known: History, target: str, day: date) -> Inputs:
    ahead, past = _by_timing(known, target, day)

    def take(names: list[str], role: Role) -> tuple[str, ...]:
        taken = tuple(name for name in names if known.market.role(name) is role)
        names[:] = [name for name in names if name not in taken]
        return taken

    drivers = {}
    for role in sorted(WEATHER):
        if sites := take(ahead, role):
            power = weather.POWERS.get(role)
            outputs = [name for name in past if known.market.role(name) == power]
            output = min(outputs, key=lambda name: name.endswith("_forecast"), default=None)
            drivers[power or role.value] = Driver(
                power or role.value, sites, True, role.value, output
            )
    for role, name in _NEIGHBOURS.items():
        take(past, role)  # their yesterday shows in their prices
        if sources := take(ahead, role):
            drivers[name] = Driver(name, sources, True)
    for role, name in _NET_LOAD.items():
        if sources := _making_up(role, [each for each in ahead if known.market.role(each) is role]):
            drivers[name] = Driver(name, sources, True)
            ahead = [each for each in ahead if each not in sources]
    early_prices = take(ahead, Role.EARLY_PRICE)
    for source in ahead:
        name = source if (plain := source.removesuffix("_forecast")) in drivers else plain
        drivers[name] = Driver(name, (source,), True)
    # Net load matters enough to estimate the parts of it that are published too late.
    for role, name in _NET_LOAD.items() if target == "price" else ():
        late = [each for each in past if known.market.role(each) is role]
        sources = _making_up(role, [each for each in late if each.endswith("_forecast")] or late)
        covered = name in ("wind", "solar") and "renewables" in drivers
        if sources and name not in drivers and not covered:
            drivers[name] = Driver(name, sources, False)
            past = [each for each in past if each not in sources]
    neighbour_prices = take(past, Role.NEIGHBOUR_PRICE) + take(past, Role.EARLY_PRICE)
    in_order = tuple(drivers[name] for name in sorted(drivers))
    return Inputs(target, in_order, tuple(past), neighbour_prices, early_prices)


def _by_timing(known: History, target: str, day: date) -> tuple[list[str], list[str]]:
    """The series that are known for the delivery day, and those known only before it.

    One that begins late waits until it can be learned from. One that has ended is dropped soon,
    since the models would go on trusting a guess at it.
    """
    first, last = day - timedelta(days=TRIAL_MORNINGS), day - timedelta(days=1)

    def mornings(name: str) -> tuple[Flags, Flags]:
        there = ~np.isnan(known.windows(name, first, last, 4))
        return lag(there, 0).mean(1) > 0.5, np.asarray(there.any((1, 2)))

    with_target = mornings(target)[1]
    needed = np.clip(with_target.sum() - FEWEST_MORNINGS, FEWEST_MORNINGS, JOINING_MORNINGS)
    # While the target is missing too, all the data has stopped, and may come back together.
    recent = np.flatnonzero(~np.isnan(known.seen(target, first, last, 2)).all(1))[-ENDED_MORNINGS:]
    ahead, past = [], []
    for name in known.series:
        if not is_input(known.market, name, target):
            continue
        on_the_day, before_it = mornings(name)
        if known.market.role(name) is Role.EARLY_PRICE and on_the_day.any():
            ahead.append(name)
        elif on_the_day.sum() >= needed:
            ahead += [name] if on_the_day[recent].any() or not len(recent) else []
        elif before_it.sum() >= needed and (before_it[recent].any() or not len(recent)):
            past.append(name)
    return ahead, past


def _making_up(role: Role, names: list[str]) -> tuple[str, ...]:
    """The total if it is there. Else fleets add up, while a second load is another area's."""
    plain = _NET_LOAD[role]
    totals = [name for name in names if name in (f"{plain}_forecast", plain, f"generation_{plain}")]
    return tuple(totals[:1] or (names[:1] if role is Role.DEMAND else names))


def driver_windows(known: History, driver: Driver, first: date, last: date) -> Floats:
    """(days, WINDOW_DAYS + 1, 24), ending with the delivery day. Zero where nothing is known."""
    windows = [
        completed(known.windows(source, first, last, WINDOW_DAYS), driver.name, known.week_lag)
        for source in driver.sources
    ]
    if driver.weather is None:
        return np.asarray(sum(windows[1:], windows[0]))
    output = known.windows(driver.output, first, last, WINDOW_DAYS) if driver.output else None
    return weather.regional(driver.weather, windows, output)
