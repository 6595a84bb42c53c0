"""Which of a blend's added members have long earned no weight, and so are trained less often."""

from collections.abc import Mapping
from datetime import date

IDLE_DAYS = 56
LEAST_WEIGHT = 0.005
SLOWDOWN = 4  # a resting member waits this many times as long for its next full training


class Idleness:
    """A resting member still forecasts every day, so it can earn weight again and wake."""

    def __init__(self) -> None:
        self._idle_since: dict[str, date] = {}

    def resting(self, day: date, weights: Mapping[str, float]) -> tuple[str, ...]:
        """Take in the weights of the added members that forecast `day`."""
        for name, weight in weights.items():
            if weight >= LEAST_WEIGHT:
                self._idle_since.pop(name, None)
            else:
                self._idle_since.setdefault(name, day)
        idle = self._idle_since.items()
        return tuple(name for name, since in idle if (day - since).days >= IDLE_DAYS)
