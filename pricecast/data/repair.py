"""Rebuilds faulty load and generation values, by the load paper's horizontal and vertical rules."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from ..arrays import Floats, Integers, known_mean
from .anomalies import Codes, Fault
from .grid import Grid

DISTANCE_LIMIT = 0.5  # standard deviations from the slot's mean
REFERENCE_DAYS = 14
BLIND_HOURS = 6  # how far past the last valid value the newest data is filled in
DROPPED_SHARE = 0.5  # a day with more faults than this is not rebuilt


class Remedy(IntEnum):
    SET_ASIDE = 0
    HORIZONTAL = 1
    VERTICAL = 2
    SLOT_MEAN = 3


@dataclass(frozen=True)
class Repaired:
    values: Floats
    faults: Codes
    remedies: Codes

    def method(self, position: int) -> str:
        fault, remedy = Fault(self.faults[position]), Remedy(self.remedies[position])
        return f"{fault.name}: {remedy.name}".lower().replace("_", " ")


def horizontal(predecessor: Floats, rates: Floats) -> Floats:
    """The value before, moved by the mean of the slot's past rates of change (n, days)."""
    return np.asarray(predecessor * (1 + np.nan_to_num(known_mean(rates))))


def vertical(neighbours: Floats, mean: Floats, deviation: Floats) -> tuple[Floats, Codes]:
    """The mean of the days before and after (n, 2), unless it strays from the slot's own mean."""
    value = known_mean(neighbours)
    strays = np.isnan(value) | (np.abs(value - mean) > DISTANCE_LIMIT * deviation)
    remedies = np.where(strays, Remedy.SLOT_MEAN, Remedy.VERTICAL).astype(np.int8)
    return np.where(strays, mean, value), remedies


def set_aside(raw: Floats, faults: Codes) -> Repaired:
    return Repaired(np.where(faults == Fault.NONE, raw, np.nan), faults, np.zeros_like(faults))


def rebuild(raw: Floats, faults: Codes, grid: Grid, *, hindsight: bool) -> Repaired:
    """Without `hindsight`, nothing after a value is read; with it, up to a day after."""
    result = set_aside(raw, faults)
    valid = result.values.copy()
    bad = np.isnan(valid)
    before = np.append(np.nan, valid[:-1])
    lone = bad & ~np.isnan(before)
    if hindsight:
        lone &= ~np.append(bad[1:], True)
        share = np.bincount(grid.day, bad) / np.bincount(grid.day)
        wanted = bad & (share[grid.day] <= DROPPED_SHARE) & (np.cumsum(~bad) > 0)
    else:
        wanted = bad & pd.Series(valid).ffill(limit=BLIND_HOURS * grid.per_hour).notna().to_numpy()

    points = np.flatnonzero(wanted & lone)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = valid / before - 1
    # A start from near zero, as at sunrise, is no guide to a rate.
    rates[~(np.abs(rates) < 3)] = np.nan
    result.values[points] = horizontal(before[points], _like_days(rates, points, grid))
    result.remedies[points] = Remedy.HORIZONTAL

    runs = np.flatnonzero(wanted & ~lone)
    past = _like_days(valid, runs, grid)
    mean = known_mean(past)
    deviation = np.sqrt(known_mean((past - mean[:, None]) ** 2))
    neighbours = grid.days_away(valid, runs, np.array([-1, 1] if hindsight else [-1]))
    result.values[runs], result.remedies[runs] = vertical(neighbours, mean, deviation)
    result.remedies[np.isnan(result.values)] = Remedy.SET_ASIDE
    return result


def _like_days(values: Floats, positions: Integers, grid: Grid) -> Floats:
    """The slot's recent values: on weekdays for a weekday, and on weekends for a weekend."""
    offsets = -np.arange(1, REFERENCE_DAYS + 1)
    weekday = grid.first_day.weekday() + grid.day[positions, None]
    alike = (weekday % 7 >= 5) == ((weekday + offsets) % 7 >= 5)
    return np.where(alike, grid.days_away(values, positions, offsets), np.nan)
