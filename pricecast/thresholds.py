"""The prices that a market warns of: one or several for spikes, and for low prices."""

import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .errors import PricecastError
from .results import Kind

KINDS: tuple[Kind, ...] = ("spike", "low")
KEYS: dict[Kind, str] = {"spike": "spike_above", "low": "low_below"}


def read_thresholds(key: str, value: Any) -> float | tuple[float, ...]:
    """A number as it is, and several as a tuple in the order given."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return _price(key, value)
    prices = tuple(_price(key, each) for each in value)
    if not prices:
        raise PricecastError(f"{key} is an empty list. Give it a price, or leave it out.")
    cents = [round(price, 2) for price in prices]
    if repeated := [price for price in cents if cents.count(price) > 1]:
        raise PricecastError(f"{key} has {repeated[0]:g} more than once. Remove the repeat.")
    return prices


def _price(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or math.isnan(value):
        raise PricecastError(
            f"{key} has {value!r}, which is not a price. Write a number, or a list of numbers."
        )
    return value if isinstance(value, int) else float(value)


def extremity(kind: Kind, price: float) -> float:
    """Greater for a price that is further out, on that kind's side."""
    return price if kind == "spike" else -price


def column(name: str, threshold: float) -> str:
    """Such as `p_spike_400`: the column of a threshold after the first of its kind."""
    return f"{name}_{np.format_float_positional(float(threshold), trim='-')}"
