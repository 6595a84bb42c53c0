"""The faults of a meter: a reading that sticks, and a jump that later reverts.

Each is judged twice: from the past alone, as it must be for the newest data, and in hindsight,
which may read up to HINDSIGHT_HOURS ahead.
"""

import numpy as np
import pandas as pd

from ..arrays import Flags, Floats
from ..roles import Role
from .anomalies import Codes, Fault, Usual, combined
from .grid import Grid

STUCK_VALUES = 4  # this many equal readings in a row
JUMP = 0.15  # of the usual size, beyond the changes that this time of day has lately shown
HINDSIGHT_HOURS = 12  # a level that holds for longer is real


def meter_faults(
    values: Floats, fresh: Flags, usual: Usual, role: Role, grid: Grid
) -> tuple[Codes, Codes]:
    """At once, and in hindsight. `values` is NaN where another fault has been found."""
    size = usual.size[grid.day]
    stuck = jumps = np.zeros((2, len(values)), dtype=bool)
    if role in (Role.DEMAND, Role.WIND):
        # Turbines do stand still.
        idle = (role is Role.WIND) & ~(values > 0.1 * size)
        exempt = idle | (usual.may_be_flat[grid.day] & ~np.isnan(size))
        stuck = _stuck(np.where(exempt, np.nan, values), fresh, grid)
    if role is Role.DEMAND:
        jumps = _jumps(np.where(stuck[0], np.nan, values), size, grid)
    at_once, in_hindsight = combined(stuck * np.int8(Fault.STUCK), jumps * np.int8(Fault.OUTLIER))
    return at_once, in_hindsight


def _stuck(values: Floats, fresh: Flags, grid: Grid) -> Flags:
    positions = np.arange(len(values))
    starts = np.concatenate([[True], values[1:] != values[:-1]])
    run, began = np.cumsum(starts), np.maximum.accumulate(positions * starts)
    # Hourly readings may be repeated over their quarters. Then the hour before was level too.
    on_the_hour = grid.slot % grid.per_hour == 0
    level_before = (began[(began - 1).clip(0)] <= began - grid.per_hour) | (began == 0)
    repeated = on_the_hour[began] & (level_before | (positions - began < grid.per_hour))
    by_hour, by_value = np.cumsum([fresh & on_the_hour, fresh], axis=1)
    readings = 1 + np.where(repeated, by_hour - by_hour[began], by_value - by_value[began])
    # A run's length is read no further ahead than hindsight reaches.
    ahead = np.minimum(
        np.searchsorted(run, run, side="right") - 1, positions + HINDSIGHT_HOURS * grid.per_hour
    )
    return np.array(
        [readings >= STUCK_VALUES, (by_value > by_value[began]) & (readings[ahead] >= STUCK_VALUES)]
    )


def _jumps(values: Floats, size: Floats, grid: Grid) -> Flags:
    """Stretches between a sudden jump and the jump back. Holidays arrive smoothly, and pass."""
    last_valid = pd.Series(values).ffill(limit=grid.per_hour).shift(1).to_numpy()
    change = (values - last_valid) / np.where(
        size > 0, np.maximum(size, np.abs(last_valid)), np.nan
    )
    # A step that carries on the one before it is a ramp.
    abrupt = ~(np.abs(np.diff(change, prepend=0)) < JUMP)
    suspects = np.flatnonzero((np.abs(change) > JUMP) & abrupt)
    past = pd.DataFrame(grid.days_away(change, suspects, -np.arange(1, 22)))
    low, high = past.quantile([0.1, 0.9], axis=1).fillna(0).to_numpy()
    excess = change[suspects] - change[suspects].clip(low, high)
    # Clouds over a feeder's panels make large steps usual. A week is needed to know.
    limit = np.where(past.count(axis=1) >= 7, np.maximum(JUMP, 1.5 * (high - low)), np.inf)

    at_once, in_hindsight = found = np.zeros((2, len(values)), dtype=bool)
    steps = change * abrupt
    reach, back = HINDSIGHT_HOURS * grid.per_hour, -1
    for start in suspects[np.abs(excess) > limit]:
        if start <= back:
            continue
        after = steps[start + 1 : start + 1 + reach] / change[start]
        returns = np.flatnonzero((after < -0.6) & (after > -1.7))
        if len(returns):
            back = start + 1 + returns[0]
            at_once[start:back] = in_hindsight[start:back] = True
        else:
            back = start + reach
            at_once[start : back + 1] = True
    return found & ~np.isnan(values)
