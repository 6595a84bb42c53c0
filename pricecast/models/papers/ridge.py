"""Ridge regressions, one for each hour of the day, that take in new days without the old ones."""

import numpy as np

from ...arrays import Floats

HOURS = 24


def _by_hour(values: Floats) -> Floats:
    """(n, slots, width) -> (24, n * slots an hour, width)"""
    count, slots, width = values.shape
    hours = values.reshape(count, HOURS, slots // HOURS, width).transpose(1, 0, 2, 3)
    return hours.reshape(HOURS, count * slots // HOURS, width)


class HourlyRidge:
    """Maps (n, slots, features) to (n, slots, outputs). The slots of an hour share weights."""

    def __init__(
        self, features: int, outputs: int, penalty: float | Floats, half_life: float = 240
    ) -> None:
        self._penalty = np.broadcast_to(penalty, features)
        self._decay = 0.5 ** (1 / half_life)
        self._gram = np.zeros((HOURS, features, features))
        self._moments = np.zeros((HOURS, features, outputs))
        self.weights = np.zeros((HOURS, features, outputs))

    def learn(self, features: Floats, targets: Floats) -> None:
        """Add consecutive days, oldest first. A slot with a NaN target is passed over."""
        count, slots, _ = features.shape
        usable = np.isfinite(targets).all(axis=2) & np.isfinite(features).all(axis=2)
        age = np.arange(count)[::-1, None]
        root = np.sqrt(usable * self._decay**age * HOURS / slots)[..., None]
        x, y = _by_hour(np.nan_to_num(features) * root), _by_hour(np.nan_to_num(targets) * root)
        self._gram = self._gram * self._decay**count + x.mT @ x
        self._moments = self._moments * self._decay**count + x.mT @ y
        self.weights = np.linalg.solve(self._gram + np.diag(self._penalty), self._moments)

    def predict(self, features: Floats) -> Floats:
        return apply_weights(self.weights, features)


def apply_weights(weights: Floats, features: Floats) -> Floats:
    count, slots, width = features.shape
    outputs = features.reshape(count, HOURS, slots // HOURS, width) @ weights
    return outputs.reshape(count, slots, weights.shape[2])
