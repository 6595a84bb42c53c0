"""The load that is left to the plants that set the price."""

import numpy as np

from ..arrays import Floats
from .common import spread_of
from .drivers import WINDOW_DAYS, Inputs
from .regression import regress


def net_load(inputs: Inputs, windows: dict[str, Floats], coded: Floats) -> Floats:
    """(n, days, 24), from the drivers' windows. `coded` is the price, NaN where unknown.

    Wind or sun that is known only as weather is weighed by what it lately did to the price.
    """
    net = windows.get("load", np.zeros(coded.shape)) - sum(windows[name] for name in inputs.supply)
    indices = [windows[driver.name] for driver in inputs.drivers if driver.is_index]
    if not indices:
        return np.asarray(net)
    fitted = regress(np.stack([net, *indices], axis=-1), coded, np.ones(WINDOW_DAYS + 1), 0.01)
    return np.asarray(fitted * spread_of(net if net.any() else indices[0]) / spread_of(fitted))
