"""Finds the values and days that cannot be right, against what the days before had shown.

Days are rows of (days, slots) arrays. What counts as a fault depends on the series' role: a price
may spike or sit on its floor, a plant may stop, and a load does neither.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Flags, Floats, Integers
from ..roles import DEMANDS, PRICES, RENEWABLES, WEATHER, Role

LARGEST = 1e12
PLACEHOLDERS = [float("9" * n + tail) for n in range(3, 10) for tail in ("", ".9", ".99")]
DROPOUT_HOURS = 3


class Fault(IntEnum):
    NONE = 0
    GAP = 1
    FALSE_ZERO = 2
    OUTLIER = 3
    STUCK = 4
    IMPOSSIBLE = 5
    PLACEHOLDER = 6
    # Of whole days:
    FROZEN = 7
    COPIED = 8
    OTHER_UNIT = 9


Codes = NDArray[np.int8]


@dataclass(frozen=True)
class Tolerance:
    """How far a role's values may go beyond those of the days remembered."""

    days: int
    value: float  # in widths of their range
    larger: float  # a day's size, as a multiple of the largest
    smaller: float  # and as a share of the smallest
    lone: float = np.inf  # a value's distance from both its neighbours, in widths of the range


STEADY = Tolerance(28, value=1.5, larger=2, smaller=1 / 2, lone=0.75)
TOLERANCES = {
    **dict.fromkeys(DEMANDS, STEADY),
    **dict.fromkeys(PRICES, Tolerance(365, value=100, larger=30, smaller=1 / 50)),
    **dict.fromkeys(RENEWABLES, Tolerance(365, value=2, larger=3, smaller=1 / 20, lone=0.5)),
    **dict.fromkeys(WEATHER, Tolerance(365, value=2, larger=6, smaller=0)),
    Role.FUEL: Tolerance(28, value=np.inf, larger=4, smaller=1 / 4),
}
LOOSE = Tolerance(365, value=7, larger=8, smaller=0, lone=2)
ALWAYS_VARYING = PRICES | DEMANDS | RENEWABLES | {Role.WIND_SPEED, Role.TEMPERATURE}


@dataclass(frozen=True)
class Usual:
    """For each day, what the valid days before it were like. NaN until there are enough."""

    low: Floats  # the lowest value
    high: Floats
    size: Floats  # the median of the last days' sizes
    smallest: Floats
    largest: Floats
    decimals: Floats
    may_be_flat: Flags  # the series has always had flat days
    may_repeat: Flags
    yesterday: Floats  # (days, slots), as received
    last_week: Floats

    def __getitem__(self, rows: Integers | slice) -> "Usual":
        return Usual(*(getattr(self, part.name)[rows] for part in fields(self)))


def combined(*faults: Codes) -> Codes:
    """For each value, the first fault that any of them names."""
    return np.select([each != Fault.NONE for each in faults], faults).astype(np.int8)


def value_faults(days: Floats, usual: Usual, role: Role, bounds: tuple[float, float]) -> Codes:
    """Those that show as a value arrives."""
    low, high = usual.low[:, None], usual.high[:, None]
    width = _width(usual, role)
    reach = TOLERANCES.get(role, LOOSE).value * width
    # A bid just under 1,000 can really set a price.
    marked = np.isin(np.abs(days), PLACEHOLDERS) & ~((role in PRICES) & (days > 0) & (days < 1000))
    false_zero = collapsed = np.zeros(days.shape, dtype=bool)
    if role in DEMANDS:
        false_zero = (days == 0) & (low > 0.1 * high)
        collapsed = _collapsed(days, np.where(low > 0.2 * high, low, np.nan))
    return _codes(
        {
            Fault.PLACEHOLDER: marked & ((days < low - width / 10) | (days > high + width / 10)),
            Fault.IMPOSSIBLE: (np.abs(days) > LARGEST) | (days < bounds[0]) | (days > bounds[1]),
            Fault.FALSE_ZERO: false_zero,
            Fault.OUTLIER: (days > high + reach) | (days < low - reach) | collapsed,
        }
    )


def day_faults(
    days: Floats, usual: Usual, role: Role, bounds: tuple[float, float], beside: Floats
) -> Codes:
    """Those that show once a day is in, and all the others.

    `beside` is the factor by which a demand that came with each day changed its unit, or else 1.
    """
    at_once = value_faults(days, usual, role, bounds)
    whole = np.isfinite(days).mean(1) >= 0.75
    varying = whole & (role in ALWAYS_VARYING)
    frozen = varying & is_flat(days) & ~usual.may_be_flat
    level = np.fmax.reduce(days, axis=1)
    if role in PRICES:  # prices do stay on a floor or a cap, whether the config names it or not
        seen_before = ((level == usual.low) | (level == usual.high)) & (level != 0)
        frozen &= ~(np.isin(level, bounds) | seen_before)
    elif role is Role.SOLAR:
        frozen &= usual.size > 0.02 * usual.high  # or it is the polar night
    marked = (at_once == Fault.PLACEHOLDER).mean(1) > 0.2
    of_day = _codes(
        {
            Fault.FALSE_ZERO: frozen & (level == 0),
            Fault.FROZEN: frozen,
            Fault.COPIED: varying
            & is_copy(days, usual.yesterday, usual.last_week)
            & ~usual.may_repeat,
            Fault.OTHER_UNIT: whole & ~marked & _in_other_unit(days, usual, role, beside),
        }
    )
    valid = np.where(at_once == Fault.NONE, days, np.nan)
    within = _codes(
        {
            Fault.FALSE_ZERO: _dropouts(valid, usual, role),
            Fault.OUTLIER: _lone_peaks(valid, usual, role),
        }
    )
    return combined(of_day[:, None] * ~np.isnan(days), at_once, within)


def sizes(days: Floats) -> Floats:
    """Each day's upper quartile of magnitudes, which neither a night nor a wild hour moves."""
    ordered = np.sort(np.abs(days), axis=1)
    return np.asarray(ordered[np.arange(len(days)), (~np.isnan(days)).sum(1) * 3 // 4])


def decimals(days: Floats) -> Floats:
    """How many decimals each day is written with: negative for tens, and 7 for more than 6."""
    days = np.where(np.abs(days) < LARGEST, days, 0)
    exact = [(np.abs(days - days.round(n)) < 1e-9).all(1) for n in range(-3, 7)]
    return np.asarray(7.0 - np.sum(exact, axis=0))


def is_flat(days: Floats) -> Flags:
    return np.asarray(np.fmax.reduce(days, axis=1) == np.fmin.reduce(days, axis=1))


def is_copy(days: Floats, *others: Floats) -> Flags:
    """Days that only move between a floor and a cap are alike by chance."""
    varied = (np.diff(np.sort(days, axis=1), axis=1) > 0).sum(1) >= 6
    return np.asarray(varied & np.any([(days == other).all(1) for other in others], axis=0))


def _codes(found: dict[Fault, Flags]) -> Codes:
    return np.select(list(found.values()), list(found)).astype(np.int8)


def _width(usual: Usual, role: Role) -> Floats:
    """(days, 1): that of the usual range, which reaches to zero for all but a load."""
    low = np.minimum(usual.low, 0.75 * usual.high if role in DEMANDS else 0)
    return np.where(usual.high > low, usual.high - low, np.nan)[:, None]


def _collapsed(days: Floats, low: Floats) -> Flags:
    """Under half the lowest load, and there in one step. Solar takes a load down smoothly."""
    under = days < low / 2
    before = pd.DataFrame(np.where(under, np.nan, days)).ffill(axis=1).to_numpy()
    return np.asarray(under & ~(before < 0.8 * low))


def _in_other_unit(days: Floats, usual: Usual, role: Role, beside: Floats) -> Flags:
    tolerance, size = TOLERANCES.get(role, LOOSE), sizes(days)
    beyond = (size > tolerance.larger * usual.largest) | (size < tolerance.smaller * usual.smallest)
    with np.errstate(divide="ignore", invalid="ignore"):
        decades = np.log10(size / usual.size)
    # Wind alone may fall to a tenth, but not just as the load beside it does.
    beyond |= np.abs(decades - np.log10(beside)) < np.abs(decades)
    if role in PRICES:
        # So may a price, but then it gains no decimal.
        shift = decimals(days) - usual.decimals
        beyond |= (np.abs(decades) > 0.6) & (np.abs(decades + shift) < 0.4)
        beyond &= ~is_flat(days)
    return np.asarray(beyond & np.isfinite(decades))


def _dropouts(days: Floats, usual: Usual, role: Role) -> Flags:
    """Zeros between high values. Plants do stop, so only what comes back at once is suspect."""
    zero = days == 0
    rows = np.flatnonzero(zero.any(1))
    if role not in DEMANDS | RENEWABLES | {Role.SUPPLY} or not len(rows):
        return np.zeros(days.shape, dtype=bool)
    others = pd.DataFrame(np.where(zero, np.nan, days)[rows].T)
    reach = DROPOUT_HOURS * days.shape[1] // 24
    before, after = np.array([others.ffill(limit=reach).T, others.bfill(limit=reach).T])
    if role is Role.WIND:  # it has no hour at which to start or stop, so midnight needs no proof
        before[:, :reach] = np.fmin(before, after)[:, :reach]
        after[:, -reach:] = np.fmin(before, after)[:, -reach:]
    share = 0.1 if role is Role.WIND else 0.4
    zero[rows] &= np.minimum(before, after) > share * usual.size[rows, None]
    return np.asarray(zero & (usual.size > 0)[:, None])


def _lone_peaks(days: Floats, usual: Usual, role: Role) -> Flags:
    padded = np.pad(days, ((0, 0), (1, 1)), mode="reflect")
    top, bottom = (
        np.maximum(padded[:, :-2], padded[:, 2:]),
        np.minimum(padded[:, :-2], padded[:, 2:]),
    )
    limit = TOLERANCES.get(role, LOOSE).lone * _width(usual, role)
    distance = np.maximum(days - top, bottom - days)
    found = (distance > limit) & (top - bottom < distance / 2)
    # At the day's ends there is one neighbour, which may itself be the peak.
    found[:, 0] &= ~found[:, 1]
    found[:, -1] &= ~found[:, -2]
    return np.asarray(found)
