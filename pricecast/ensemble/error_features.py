"""What was known, at a day's issue time, about how sure its forecast is."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ..arrays import Q05, Q95, Floats, Singles, known_mean
from ..data.history import History
from ..features.filling import carried_forward

ERROR_DAYS = 28


@dataclass(frozen=True)
class ErrorFeatures:
    point: Floats  # (slots,)
    unit: Floats  # (slots,): the size of error to expect
    table: Singles  # (slots, features), for the error forest
    # How far the members' own 5% and 95% quantiles lie from their median: (slots, 2), or None.
    reach: Floats | None


def error_features(
    known: History,
    target: str,
    day: date,
    point: Floats,
    disagreement: Floats,
    own_offsets: Floats | None,
    errors: Floats,
) -> ErrorFeatures:
    """`errors` are the blend's own on the days before, (ERROR_DAYS, slots), NaN where unknown."""
    past = carried_forward(known.window(target, day, ERROR_DAYS)[None])[0]
    sizes = np.abs(errors)
    days = np.isfinite(sizes).any(1).sum()
    # Until errors have been seen, the change from day to day stands in for them.
    guess = 0.8 * np.abs(np.diff(past[-10:], axis=0)).mean() + 0.002 * np.abs(past).mean() + 1e-6
    month = (days * np.nan_to_num(known_mean(sizes, (0, 1))) + guess) / (days + 1)
    lately, week, by_slot = (
        np.nan_to_num(size, nan=month)
        for size in (
            known_mean(sizes[-2:], (0, 1)),
            known_mean(sizes[-7:], (0, 1)),
            known_mean(sizes, 0),
        )
    )
    unit = (month + week + by_slot) / 3
    reach = None if own_offsets is None else np.abs(own_offsets[:, [Q05, Q95]]) + 0.01 * month
    width = unit if reach is None else reach.mean(1) / 2
    unit = np.sqrt(unit * (width + 0.1 * unit))
    spread = past.std() + month
    yesterday, last_week = past[-1], past[-7:]
    columns = {
        "time_of_day": np.arange(len(point)) / len(point),
        "weekday": day.weekday(),
        "above_month": (point - np.median(past)) / spread,
        "above_own_day": (point - point.mean()) / spread,
        "change_from_yesterday": (point - yesterday) / unit,
        "day_above_last_week": (point.mean() - last_week.mean()) / spread,
        "above_zero": np.arcsinh(point / unit),
        "above_month_low": (point - past.min()) / unit,
        "below_month_high": (past.max() - point) / unit,
        "disagreement": disagreement / unit,
        "day_disagreement": disagreement.mean() / unit,
        "members_width": width / unit,
        "week_error": week / unit,
        "slot_error": by_slot / unit,
        "latest_error": lately / unit,
        "members_skew": 0 if reach is None else np.log(reach[:, 1] / reach[:, 0]),
    }
    table = np.column_stack(np.broadcast_arrays(*columns.values()))
    return ErrorFeatures(point, unit, table.astype(np.float32), reach)
