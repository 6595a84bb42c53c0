"""The quantities that the papers name, made up of a market's series by their roles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...arrays import Floats
from ...data.history import History
from ...features.drivers import Driver, choose_inputs, driver_windows
from ...features.lags import lag, lags
from ...market import Market
from ...roles import RENEWABLES, Role
from .windows import WINDOW, sum_known, windows_before

FUELS = {
    "thermal": {"thermal", "coal", "lignite", "oil", "gas"},
    "clean": {"hydro", "nuclear", "wind", "solar"},
}


@dataclass(frozen=True)
class Measured:
    """A sum of series that are known only up to some time before the delivery day."""

    series: tuple[str, ...]
    days_ahead = 0

    def windows(self, known: History, days: Sequence[date]) -> Floats:
        """(n, WINDOW, slots), each ending with the day before one of `days`."""
        return windows_before(known, self.series, days)

    def daily(self, known: History, first: date, last: date) -> Floats:
        """(days, slots), NaN where unknown."""
        return sum_known([known.days(name, first, last) for name in self.series])

    def present(self, known: History, day: date) -> list[str]:
        return [name for name in self.series if np.isfinite(known.window(name, day, 2)).any()]


@dataclass(frozen=True)
class Expected:
    """A sum of the forecasts that are known for the delivery day, less some others."""

    drivers: tuple[Driver, ...]
    less: tuple[Driver, ...] = ()
    days_ahead = 1

    @property
    def series(self) -> tuple[str, ...]:
        return tuple(name for driver in self.drivers + self.less for name in driver.sources)

    def windows(self, known: History, days: Sequence[date]) -> Floats:
        """(n, WINDOW, 24), each ending with one of `days` itself."""
        return lags(self._total(known, days[0], days[-1]), 0, WINDOW - 1)

    def daily(self, known: History, first: date, last: date) -> Floats:
        """(days, 24), each as it was expected the morning before. NaN where nothing was."""
        seen = sum_known([known.seen(name, first, last) for name in self.series])
        return np.where(np.isnan(seen), np.nan, lag(self._total(known, first, last), 0))

    def present(self, known: History, day: date) -> list[str]:
        return [name for name in self.series if np.isfinite(known.seen(name, day, day)).any()]

    def _total(self, known: History, first: date, last: date) -> Floats:
        added, taken = (
            sum(driver_windows(known, driver, first, last) for driver in drivers)
            for drivers in (self.drivers, self.less)
        )
        return np.asarray(added - taken)


Input = Measured | Expected


def candidates(known: History, target: str, day: date) -> dict[str, Input]:
    """Every input at hand. One that is known for the delivery day is named `*_forecast`."""
    groups: dict[str, tuple[str, ...]] = {}
    for name in _measured(known, target, day):
        kind = _kind_of(known.market, name)
        groups[kind] = (*groups.get(kind, ()), name)
    found: dict[str, Input] = {kind: Measured(series) for kind, series in groups.items()}
    expected = _expected(known, target, day)
    found |= {f"{kind}_forecast": Expected(drivers) for kind, drivers in expected.items()}
    if "thermal" not in expected and {"load", "clean"} <= set(expected):
        # Nobody publishes it before the auction, but thermal plants cover what the others leave.
        found["thermal_forecast"] = Expected(expected["load"], less=expected["clean"])
    return dict(sorted(found.items()))


def load_and_supply(known: History, target: str, day: date) -> dict[str, Input]:
    """Each from the forecasts for the delivery day, or else as measured, if it is there at all."""
    market, expected = known.market, _expected(known, target, day)
    measured = _measured(known, target, day)
    loads = [name for name in measured if market.role(name) is Role.DEMAND]
    plants = [name for name in measured if market.role(name) in {*RENEWABLES, Role.SUPPLY}]
    found: dict[str, Input] = {}
    if "load" in expected:
        found["load"] = Expected(expected["load"])
    elif loads:
        found["load"] = Measured(("load" if "load" in loads else loads[0],))
    if drivers := expected.get("clean", ()) + expected.get("thermal", ()):
        found["supply"] = Expected(drivers)
    elif plants:
        found["supply"] = Measured(("generation",) if "generation" in plants else tuple(plants))
    return found


def used_and_lacked(
    known: History, day: date, inputs: Iterable[tuple[str, Input]]
) -> tuple[list[str], list[str]]:
    """The names of the inputs, and of their series, that `day` has and has not."""
    used, lacked = [], []
    for name, each in inputs:
        present = each.present(known, day)
        used += [name, *present] if present else []
        lacked += [series for series in each.series if series not in present]
        lacked += [] if present else [name]
    return used, lacked


def _kind_of(market: Market, name: str) -> str:
    """Thermal or clean for generation whose fuel is known. Any other series is its own kind."""
    role, words = market.role(name), set(name.split("_"))
    if role in RENEWABLES:
        return "clean"
    kinds = (kind for kind, fuels in FUELS.items() if role is Role.SUPPLY and words & fuels)
    return next(kinds, name.removesuffix("_forecast"))


def _expected(known: History, target: str, day: date) -> dict[str, tuple[Driver, ...]]:
    inputs = choose_inputs(known, target, day)
    groups: dict[str, tuple[Driver, ...]] = {}
    for driver in inputs.drivers:
        if driver.name in inputs.supply:
            kind = "clean"
        elif known.market.role(driver.sources[0]) in RENEWABLES:
            continue  # a total beside its parts, or a part beside its total
        elif known.market.role(driver.sources[0]) is Role.SUPPLY:
            kind = _kind_of(known.market, driver.sources[0])
        else:
            kind = driver.name.removesuffix("_forecast")
        if driver.known_ahead:
            groups[kind] = (*groups.get(kind, ()), driver)
    return groups


def _measured(known: History, target: str, day: date) -> list[str]:
    """The series that end before the delivery day, with no megawatt in two of them."""
    inputs = choose_inputs(known, target, day)
    late = (name for driver in inputs.drivers if not driver.known_ahead for name in driver.sources)
    names = {*inputs.observed, *inputs.neighbour_prices, *late}

    def quantity(name: str) -> str:
        return name.removeprefix("generation_").removesuffix("_forecast")

    metered = {quantity(name) for name in names if not name.endswith("_forecast")}
    names -= {name for name in names if name.endswith("_forecast") and quantity(name) in metered}
    quantities = set(map(quantity, names))
    doubled = {"wind_onshore", "wind_offshore"} if "wind" in quantities else set()
    if "renewables" in quantities:
        doubled = {"wind", "wind_onshore", "wind_offshore", "solar"}
    return sorted(name for name in names if quantity(name) not in doubled)
