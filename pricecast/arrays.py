"""Array types and small helpers shared across the library."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LEVELS: Floats = np.arange(1, 100) / 100
QUANTILE_COLUMNS = [f"q{percent:02d}" for percent in range(1, 100)]
Q05, Q50, Q95 = 4, 49, 94  # positions in LEVELS
