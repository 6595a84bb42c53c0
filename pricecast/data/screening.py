"""Judges each day of a series by the valid days before it, and accepts a new level that lasts."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from ..arrays import Flags, Floats, Integers
from ..roles import Role
from .anomalies import (
    LOOSE,
    TOLERANCES,
    Codes,
    Fault,
    Usual,
    day_faults,
    decimals,
    is_copy,
    is_flat,
    sizes,
)

SETTLING_DAYS = 7  # show what is usual: at a series' start, and after a change of level
RECENT_DAYS = 14
HABIT_DAYS = 28
MOST_PASSES = 30


@dataclass(frozen=True)
class Screening:
    usual: Usual
    faults: Codes  # (days, slots)
    new_levels: list[tuple[int, int]]  # each one's first day, and the day that settled it


def screen(
    days: Floats, confirmed: Flags, role: Role, bounds: tuple[float, float], beside: Floats
) -> Screening:
    """No day's verdict depends on a later day. See `day_faults` for `beside`."""
    usuals, faults, new_levels = [], [], []
    start = done = 0
    while done < len(days):
        usual, found = _one_level(days[start:], confirmed[start:], role, bounds, beside[start:])
        change = _new_level(days[start:], found, confirmed[start:])
        stop = change[1] + 1 if change else len(found)
        usuals.append(usual[done - start : stop])
        faults.append(found[done - start : stop])
        done = start + stop
        if change:
            new_levels.append((start + change[0], start + change[1]))
            start += change[0]
    joined = (
        np.concatenate([getattr(each, part.name) for each in usuals]) for part in fields(Usual)
    )
    return Screening(Usual(*joined), np.concatenate(faults) * ~confirmed, new_levels)


def _one_level(
    days: Floats, confirmed: Flags, role: Role, bounds: tuple[float, float], beside: Floats
) -> tuple[Usual, Codes]:
    """A fault can hide the next one, so the days are judged again until no verdict changes.

    The second pass trims the extremes, which uncovers a long chain of faults at once.
    """
    ignored = np.zeros(days.shape, dtype=bool)
    for count in range(MOST_PASSES):
        trim = 0.25 if count == 1 else 0
        usual = _usual(
            days, np.where(ignored, np.nan, days), TOLERANCES.get(role, LOOSE).days, trim
        )
        faults = day_faults(days, usual, role, bounds, beside)
        # Outliers that keep coming are real: a new wind farm, or panels behind the meter.
        outliers = faults == Fault.OUTLIER
        frequent = pd.Series(outliers.any(1)).rolling(HABIT_DAYS, 1).sum() >= SETTLING_DAYS
        now = (faults != Fault.NONE) & ~confirmed & ~(outliers & frequent.to_numpy()[:, None])
        if not trim and np.array_equal(now, ignored):
            break
        ignored = now
    return usual, faults


def _new_level(days: Floats, faults: Codes, confirmed: Flags) -> tuple[int, int] | None:
    """The first run of days in another unit that is long enough, or that the operator confirms."""
    run: list[int] = []
    other_unit = (faults == Fault.OTHER_UNIT).any(1)
    for day in np.flatnonzero(np.isfinite(days).mean(1) >= 0.75).tolist():
        run = [*run, day] if other_unit[day] else []
        if len(run) >= SETTLING_DAYS or (run and confirmed[day].mean() >= 0.75):
            return run[0], day
    return None


def _usual(received: Floats, valid: Floats, remembered: int, trim: float) -> Usual:
    rows = np.flatnonzero(np.isfinite(valid).mean(1) >= 0.5)
    valid = valid[rows]
    size = pd.Series(sizes(valid))

    def extreme(values: Floats | pd.Series, level: float) -> Floats:
        found = pd.Series(values).rolling(remembered, SETTLING_DAYS).quantile(level)
        return _before(found.to_numpy(), rows, len(received))

    yesterday, last_week = (pd.DataFrame(received).shift(days).to_numpy() for days in (1, 7))
    whole = np.flatnonzero(np.isfinite(received).mean(1) >= 0.5)
    recent_size = size.rolling(RECENT_DAYS, SETTLING_DAYS).median().to_numpy()
    recent_decimals = pd.Series(decimals(valid)).rolling(3, 1).median().to_numpy()
    return Usual(
        low=extreme(np.fmin.reduce(valid, axis=1), trim),
        high=extreme(np.fmax.reduce(valid, axis=1), 1 - trim),
        size=_before(recent_size, rows, len(received)),
        smallest=extreme(size, trim),
        largest=extreme(size, 1 - trim),
        decimals=_before(recent_decimals, rows, len(received)),
        may_be_flat=_habit(is_flat(received), whole),
        may_repeat=_habit(is_copy(received, yesterday, last_week), whole),
        yesterday=yesterday,
        last_week=last_week,
    )


def _habit(happened: Flags, rows: Integers) -> Flags:
    """Whether it happened in the series' first days, and in every four weeks since."""
    lately = pd.Series(happened[rows]).rolling(HABIT_DAYS, 1).max().to_numpy(copy=True)
    lately[:SETTLING_DAYS] = 1
    return np.asarray(_before(np.minimum.accumulate(lately), rows, len(happened)) != 0)


def _before(values: Floats, rows: Integers, days: int) -> Floats:
    """For each day, the value of the last of `rows` before it."""
    return np.asarray(np.append(np.nan, values)[np.searchsorted(rows, np.arange(days))])
