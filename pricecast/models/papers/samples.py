"""What the networks learn from: a row for each day to forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...arrays import Floats


@dataclass(frozen=True)
class Samples:
    past: Floats  # (n, components, hours, channels)
    ahead: Floats  # (n, 24, features)
    stamps: Floats  # (n, hours + 24, 4)
    base: Floats  # (n, components, 24, outputs): the linear path's forecast
    targets: Floats  # like `base`; NaN where unknown

    def __len__(self) -> int:
        return len(self.past)

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Samples":
        return Samples(*(getattr(self, field.name)[rows] for field in fields(self)))

    def error(self, forecast: Floats) -> float:
        """The first output's mean absolute error, of the sum of the components in `forecast`."""
        errors = np.abs(forecast.sum(axis=1) - self.targets.sum(axis=1))[..., 0]
        return float(np.nansum(errors) / max(np.isfinite(errors).sum(), 1))


def time_stamps(days: Sequence[date], days_before: int) -> Floats:
    """(n, hours, 4): hour of day, day of week, day of year and month, each from -0.5 to 0.5."""
    dates = pd.date_range(days[0] - timedelta(days=days_before), days[-1])
    stamps = np.empty((len(dates), 24, 4))
    stamps[..., 0] = np.arange(24) / 23
    by_day = [dates.day_of_week / 6, (dates.day_of_year - 1) / 364, (dates.month - 1) / 11]
    stamps[..., 1:] = np.column_stack(by_day)[:, None]
    spans = [stamps[row : row + days_before + 1].reshape(-1, 4) for row in range(len(days))]
    return np.stack(spans) - 0.5
