"""Array types and small helpers shared across the library."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

LEVELS: Floats = np.arange(1, 100) / 100
QUANTILE_COLUMNS = [f"q{percent:02d}" for percent in range(1, 100)]
Q05, Q50, Q95 = 4, 49, 94  # positions in LEVELS


def known_mean(values: Floats, axis: int | tuple[int, ...] = -1) -> Floats:
    """The mean of the values that are not NaN; NaN, without a warning, where there are none."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis) / known.sum(axis))


def hourly_means(values: Floats) -> Floats:
    """(..., slots) to (..., 24)."""
    return np.asarray(values.reshape(*values.shape[:-1], 24, values.shape[-1] // 24).mean(-1))
