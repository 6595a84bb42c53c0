"""Finds the values that cannot be right.

Each fault is judged twice: from the past alone, as it must be for the newest data, and in
hindsight, which may read up to OUTLIER_HOURS ahead.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Flags, Floats
from .grid import Grid, Placed

STUCK_VALUES = 4  # this many equal readings in a row
JUMP = 0.15  # in logs, beyond the changes that this time of day has lately shown
OUTLIER_HOURS = 12  # a level that holds for longer is real
GROSS_RATIO = 5.0
DROPOUT_HOURS = 3


class Fault(IntEnum):
    NONE = 0
    GAP = 1
    FALSE_ZERO = 2
    OUTLIER = 3
    STUCK = 4
    IMPOSSIBLE = 5


Codes = NDArray[np.int8]


@dataclass(frozen=True)
class Anomalies:
    at_once: Codes
    in_hindsight: Codes

    def add(self, fault: Fault, at_once: Flags, in_hindsight: Flags | None = None) -> None:
        self.at_once[at_once & (self.at_once == Fault.NONE)] = fault
        later = at_once if in_hindsight is None else in_hindsight
        self.in_hindsight[later & (self.in_hindsight == Fault.NONE)] = fault


def find_faults(name: str, placed: Placed, grid: Grid, bounds: tuple[float, float]) -> Anomalies:
    values = placed.values
    found = Anomalies(np.zeros(len(values), np.int8), np.zeros(len(values), np.int8))
    found.add(Fault.GAP, np.isnan(values))
    found.add(Fault.IMPOSSIBLE, np.isinf(values) | (values < bounds[0]) | (values > bounds[1]))
    if name in ("load", "load_forecast"):
        found.add(Fault.FALSE_ZERO, values <= 0)

    def valid() -> Floats:
        return np.where(found.at_once == Fault.NONE, values, np.nan)

    if name == "load":
        found.add(Fault.STUCK, *_stuck(valid(), placed.fresh, grid))
        usual = _recent_level(valid(), grid, "median")
        found.add(Fault.OUTLIER, (values > usual * GROSS_RATIO) | (values < usual / GROSS_RATIO))
        found.add(Fault.OUTLIER, *_jumps(valid(), grid))
    elif name.startswith("generation_"):
        # Plants do stop, start and hold their output, so only what reverts at once is suspect.
        never = np.zeros(len(values), dtype=bool)
        peak = _recent_level(valid(), grid, "max")
        found.add(Fault.FALSE_ZERO, never, _dropouts(valid(), peak, grid))
        found.add(Fault.OUTLIER, never, _lone_peaks(valid(), peak))
        if name == "generation_wind":
            running = np.where(values > 0.05 * peak, valid(), np.nan)
            found.add(Fault.STUCK, *_stuck(running, placed.fresh, grid))
    return found


def _recent_level(values: Floats, grid: Grid, statistic: str) -> Floats:
    """The median, over the week before, of each day's `statistic`."""
    daily = pd.Series(values).groupby(grid.day).agg(statistic)
    return np.asarray(daily.rolling(7, min_periods=1).median().shift(1).to_numpy()[grid.day])


def _stuck(values: Floats, fresh: Flags, grid: Grid) -> tuple[Flags, Flags]:
    run = np.cumsum(np.concatenate([[True], values[1:] != values[:-1]]))
    readings = pd.Series(fresh).groupby(run).cumsum().to_numpy()
    # A run's length is read no further ahead than hindsight reaches.
    ahead = np.minimum(
        np.searchsorted(run, run, side="right") - 1,
        np.arange(len(run)) + OUTLIER_HOURS * grid.per_hour,
    )
    return readings >= STUCK_VALUES, (readings > 1) & (readings[ahead] >= STUCK_VALUES)


def _jumps(values: Floats, grid: Grid) -> tuple[Flags, Flags]:
    """Stretches between a sudden jump and the jump back. Holidays arrive smoothly, and pass."""
    last_valid = pd.Series(values).ffill(limit=grid.per_hour).shift(1).to_numpy()
    change = np.log(values / last_valid)
    suspects = np.flatnonzero(np.abs(change) > JUMP)
    past = pd.DataFrame(grid.days_away(change, suspects, -np.arange(1, 22)))
    low, high = past.quantile([0.1, 0.9], axis=1).fillna(0).to_numpy()
    excess = change[suspects] - change[suspects].clip(low, high)

    # Until a week has shown the usual ramps, only a far larger jump is suspect.
    limit = np.where(past.count(axis=1) >= 7, JUMP, 3 * JUMP)

    at_once, in_hindsight = np.zeros((2, len(values)), dtype=bool)
    reach, back = OUTLIER_HOURS * grid.per_hour, -1
    for start in suspects[np.abs(excess) > limit]:
        if start <= back:
            continue
        after = change[start + 1 : start + 1 + reach] / change[start]
        returns = np.flatnonzero((after < -0.6) & (after > -1.7))
        if len(returns):
            back = start + 1 + returns[0]
            at_once[start:back] = in_hindsight[start:back] = True
        else:
            back = start + reach
            at_once[start : back + 1] = True
    return at_once, in_hindsight


def _dropouts(values: Floats, peak: Floats, grid: Grid) -> Flags:
    zero = values == 0
    others = pd.Series(np.where(zero, np.nan, values))
    reach = DROPOUT_HOURS * grid.per_hour
    around = np.minimum(others.ffill(limit=reach).to_numpy(), others.bfill(limit=reach).to_numpy())
    return np.asarray(zero & (around > 0.3 * peak) & (peak > 0))


def _lone_peaks(values: Floats, peak: Floats) -> Flags:
    before, after = np.append(np.nan, values[:-1]), np.append(values[1:], np.nan)
    steady = np.abs(before - after) < 0.5 * peak
    above = values - np.maximum(before, after) > 2 * peak
    below = np.minimum(before, after) - values > 2 * peak
    return np.asarray(steady & (above | below) & (np.maximum(before, after) > 0.05 * peak))
