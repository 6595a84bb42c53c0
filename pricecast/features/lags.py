"""Days of a window by their age. Windows are (n, days, slots), and their last day is lag 0."""

from ..arrays import Floats


def lag(windows: Floats, days: int) -> Floats:
    """(n, slots): the day that lies so many days before the last."""
    return windows[:, -1 - days]


def lags(windows: Floats, nearest: int, furthest: int | None = None) -> Floats:
    """(n, days, slots), oldest first and both ends included. By default back to the first day."""
    return windows[:, None if furthest is None else -1 - furthest : -nearest or None]
