"""Fills the holes of a series in the way that suits its role. A price is never made up.

The horizontal and vertical rules are the load paper's.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from ..arrays import Floats, Integers, known_mean
from ..roles import DEMANDS, POWER, WEATHER, Role
from .anomalies import Codes
from .grid import Grid

FILLED = POWER | WEATHER
SHAPELESS = (Role.WIND, Role.WIND_SPEED)  # one day's course says nothing of the next one's
DISTANCE_LIMIT = 0.5  # standard deviations from the slot's mean
REFERENCE_DAYS = 14
SHORT_HOURS = 6  # how far the values at a hole's ends reach into it
DROPPED_SHARE = 0.5  # a day with more faults than this is not rebuilt


class Remedy(IntEnum):
    SET_ASIDE = 0
    HORIZONTAL = 1
    VERTICAL = 2
    SLOT_MEAN = 3
    LINE = 4
    LAST_VALUE = 5
    EARLIER_VERSION = 6


@dataclass(frozen=True)
class Fills:
    cells: Integers
    values: Floats
    remedies: Codes
    last_read: Integers  # the latest interval that each was made from


def horizontal(predecessor: Floats, rates: Floats) -> Floats:
    """The value before, moved by the mean of the slot's past rates of change (n, days)."""
    return np.asarray(predecessor * (1 + np.nan_to_num(known_mean(rates))))


def vertical(neighbours: Floats, mean: Floats, deviation: Floats) -> tuple[Floats, Codes]:
    """The mean of the days before and after (n, 2), unless it strays from the slot's own mean."""
    value = known_mean(neighbours)
    strays = np.isnan(value) | (np.abs(value - mean) > DISTANCE_LIMIT * deviation)
    remedies = np.where(strays, Remedy.SLOT_MEAN, Remedy.VERTICAL).astype(np.int8)
    return np.where(strays, mean, value), remedies


def carried_on(valid: Floats, past: Floats, role: Role, grid: Grid) -> Fills:
    """The first hours of each hole, from before it alone. Earlier days are read from `past`."""
    cells, left, _ = _holes(valid)
    near = (left >= 0) & (cells - left <= SHORT_HOURS * grid.per_hour)
    cells, left = cells[near], left[near]
    values = valid[left] + _usual_change(past, left, cells, role, grid)
    remedies = np.full(len(cells), Remedy.LAST_VALUE if role in SHAPELESS else Remedy.VERTICAL)
    if role in DEMANDS:
        first = cells - left == 1
        values[first] = horizontal(valid[left[first]], _rates(past, cells[first], grid))
        remedies[first] = Remedy.HORIZONTAL
    return Fills(cells, _not_below_zero(values, valid[left], role), remedies.astype(np.int8), cells)


def bridged(valid: Floats, past: Floats, role: Role, grid: Grid) -> Fills:
    """Short holes: the usual course of those hours, tilted to meet the values at both ends."""
    cells, left, right = _holes(valid)
    hours = 2 * SHORT_HOURS if role not in DEMANDS else SHORT_HOURS
    short = (left >= 0) & (right < len(valid)) & (right - left - 1 <= hours * grid.per_hour)
    cells, left, right = cells[short], left[short], right[short]
    values = valid[left] + _usual_change(past, left, cells, role, grid)
    reached = valid[left] + _usual_change(past, left, right, role, grid)
    remedies = np.full(len(cells), Remedy.LINE if role in SHAPELESS else Remedy.VERTICAL)
    if role in DEMANDS:
        lone = right - left == 2
        values[lone] = horizontal(valid[left[lone]], _rates(past, cells[lone], grid))
        reached[lone] = horizontal(values[lone], _rates(past, right[lone], grid))
        remedies[lone] = Remedy.HORIZONTAL
    values += (valid[right] - reached) * (cells - left) / (right - left)
    values = _not_below_zero(values, np.minimum(valid[left], valid[right]), role)
    return Fills(cells, values, remedies.astype(np.int8), right)


def from_adjacent_days(valid: Floats, grid: Grid) -> Fills:
    """A load's longer holes. This reads up to a day after each value."""
    cells, left, right = _holes(valid)
    share = np.bincount(grid.day, np.isnan(valid)) / np.bincount(grid.day)
    long = (left >= 0) & (right - left - 1 > SHORT_HOURS * grid.per_hour)
    cells = cells[long & (share[grid.day[cells]] <= DROPPED_SHARE)]
    past = _like_days(valid, cells, grid)
    mean = known_mean(past)
    deviation = np.sqrt(known_mean((past - mean[:, None]) ** 2))
    values, remedies = vertical(grid.days_away(valid, cells, np.array([-1, 1])), mean, deviation)
    return Fills(cells, values, remedies, cells)


def _holes(valid: Floats) -> tuple[Integers, Integers, Integers]:
    """Each missing interval, with the valid ones before and after; outside the series if none."""
    known, cells = np.flatnonzero(~np.isnan(valid)), np.flatnonzero(np.isnan(valid))
    after = np.searchsorted(known, cells)
    return cells, np.append(-1, known)[after], np.append(known, len(valid))[after]


def _usual_change(past: Floats, start: Integers, end: Integers, role: Role, grid: Grid) -> Floats:
    """The median change between two times of day, over the recent like days."""
    if role in SHAPELESS:
        return np.zeros(len(start))
    changes = pd.DataFrame(_like_days(past, end, grid, start) - _like_days(past, start, grid))
    return np.asarray(changes.median(axis=1).fillna(0))


def _rates(past: Floats, cells: Integers, grid: Grid) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = _like_days(past, cells, grid) / _like_days(past, cells - 1, grid, cells) - 1
    # A start from near zero is no guide to a rate.
    return np.where(np.abs(rates) < 1, rates, np.nan)


def _not_below_zero(values: Floats, ends: Floats, role: Role) -> Floats:
    signed = role in (Role.FLOW, Role.TEMPERATURE) or role in DEMANDS
    return values if signed else np.maximum(values, np.minimum(ends, 0))


def _like_days(values: Floats, cells: Integers, grid: Grid, like: Integers | None = None) -> Floats:
    """The slot's recent values: on weekdays for a weekday, and on weekends for a weekend."""
    offsets = -np.arange(1, REFERENCE_DAYS + 1)
    weekday = grid.first_day.weekday() + grid.day[cells if like is None else like, None]
    alike = (weekday % 7 >= 5) == ((weekday + offsets) % 7 >= 5)
    return np.where(alike, grid.days_away(values, cells, offsets), np.nan)
