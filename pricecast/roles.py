"""What a series is. Its role decides how it is checked, repaired and used."""

import re
from enum import StrEnum
from functools import lru_cache

from .errors import PricecastError


class Role(StrEnum):
    PRICE = "price"
    EARLY_PRICE = "early_price"  # another auction's or forecaster's, for the same intervals
    NEIGHBOUR_PRICE = "neighbour_price"
    DEMAND = "demand"
    NEIGHBOUR_DEMAND = "neighbour_demand"
    WIND = "wind"
    SOLAR = "solar"
    RENEWABLES = "renewables"  # wind and solar together
    SUPPLY = "supply"  # plants that are dispatched
    NEIGHBOUR_SUPPLY = "neighbour_supply"
    FLOW = "flow"  # storage, interchange and other power that comes and goes
    FUEL = "fuel"
    TEMPERATURE = "temperature"
    WIND_SPEED = "wind_speed"
    RADIATION = "radiation"
    OTHER = "other"
    UNUSED = "unused"


TARGET_ROLES = {"price": Role.PRICE, "load": Role.DEMAND}
PRICES = frozenset({Role.PRICE, Role.EARLY_PRICE, Role.NEIGHBOUR_PRICE})
DEMANDS = frozenset({Role.DEMAND, Role.NEIGHBOUR_DEMAND})
RENEWABLES = frozenset({Role.WIND, Role.SOLAR, Role.RENEWABLES})
POWER = DEMANDS | RENEWABLES | {Role.SUPPLY, Role.NEIGHBOUR_SUPPLY, Role.FLOW}
WEATHER = frozenset({Role.TEMPERATURE, Role.WIND_SPEED, Role.RADIATION})

# The first that matches a name, less any "_forecast", counts.
_PATTERNS = {
    Role.FUEL: r"(price_)?(gas|coal|oil|carbon|co2)(_price)?",
    Role.NEIGHBOUR_PRICE: r"price(_.+)?|.+_price",
    Role.TEMPERATURE: r"temperature(_.+)?",
    Role.WIND_SPEED: r"wind_speed(_.+)?",
    Role.RADIATION: r"radiation(_.+)?",
    Role.DEMAND: r"(.+_)?load",
    Role.NEIGHBOUR_DEMAND: r"load_.+",
    Role.WIND: r"(generation_)?wind(_o(n|ff)shore)?",
    Role.SOLAR: r"(generation_)?solar",
    Role.RENEWABLES: r"(generation_)?renewables",
    Role.NEIGHBOUR_SUPPLY: r"(wind|solar|renewables)_[a-z]{2}\d?",
    Role.SUPPLY: r"generation(_.+)?|hydro|nuclear|thermal|non_market",
    Role.FLOW: r"storage_.+|interchange|bidding_space",
}


def check_role(series: str, role: str) -> None:
    if series in TARGET_ROLES:
        if role not in (TARGET_ROLES[series], Role.UNUSED):
            raise PricecastError(
                f"{series} is what is forecast, so its only other role is {Role.UNUSED}."
            )
    elif role not in (choices := [each.value for each in Role if each is not Role.PRICE]):
        raise PricecastError(
            f"{series} cannot have the role {role!r}. Choose from {', '.join(choices)}."
        )


@lru_cache(maxsize=1024)
def role_by_name(series: str) -> Role:
    if series in TARGET_ROLES:
        return TARGET_ROLES[series]
    if series == "price_forecast":
        return Role.EARLY_PRICE
    quantity = series.removesuffix("_forecast")
    matches = (role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, quantity))
    return next(matches, Role.OTHER)
