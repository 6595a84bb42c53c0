"""A series' components before a day, and on it, each from a window that was known by then."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...arrays import Floats
from ...data.history import History
from .decomposition.cache import Method, WindowCache
from .windows import before, ending_with


class Components:
    def __init__(self, method: Method, days_before: int) -> None:
        self.names = method.names
        self.cache = WindowCache(method, days_before)

    def before(self, known: History, series: Sequence[str], days: Sequence[date]) -> Floats:
        """(n, components, days_before * slots), from the window known at each issue time."""
        return self.cache.split(before(known, series, days))

    def on(self, known: History, name: str, days: Sequence[date]) -> Floats:
        """(n, components, slots), from the window that ends with each day; NaN if not actual."""
        actual = np.isfinite(known.actual_days(name, days[0], days[-1]))
        windows = ending_with(known, name, days)
        windows[~actual.any(axis=1)] = np.nan  # nothing to learn, so not worth decomposing
        components = self.cache.split(windows)[..., -known.slots :]
        return np.where(actual[:, None], components, np.nan)
