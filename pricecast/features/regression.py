"""A ridge regression fitted within each day's own window."""

import numpy as np

from ..arrays import Floats


def regress(inputs: Floats, values: Floats, day_weights: Floats, penalty: float) -> Floats:
    """Each window's ridge fit of (n, days, 24) values, NaN where unknown, on (..., k) inputs."""
    n, days, hours, k = inputs.shape
    x, y = inputs.reshape(n, -1, k), values.reshape(n, -1, 1)
    weights = np.repeat(day_weights, hours)[:, None] * ~np.isnan(y)
    weights /= np.maximum(weights.sum(1, keepdims=True), 1e-9)
    y = np.nan_to_num(y)
    across = weights.swapaxes(1, 2)
    x = x - across @ x
    weighted = (x * weights).swapaxes(1, 2)
    gram = weighted @ x
    gram = gram * (1 + penalty * np.eye(k)) + 1e-9 * np.eye(k)
    fitted = x @ np.linalg.solve(gram, weighted @ y) + across @ y
    return np.asarray(fitted.reshape(n, days, hours))
