"""Days of a window by their age. Windows are (n, days, slots), and their last day is lag 0."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T", bound=np.generic)


def lag(windows: NDArray[T], days: int) -> NDArray[T]:
    """(n, slots): the day that lies so many days before the last."""
    return windows[:, -1 - days]


def lags(windows: NDArray[T], nearest: int, furthest: int | None = None) -> NDArray[T]:
    """(n, days, slots), oldest first and both ends included. By default back to the first day."""
    return windows[:, None if furthest is None else -1 - furthest : -nearest or None]
