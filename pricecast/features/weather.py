"""Turns weather forecasts at several sites into one regional series."""

import numpy as np

from ..arrays import Floats
from .regression import regress

HALF_LIFE_DAYS = 20
POWERS = {"wind_speed": "wind", "radiation": "solar"}  # the generation that a variable drives


def regional(variable: str, site_windows: list[Floats], output: Floats | None) -> Floats:
    """The sites' mean, or the generation that they predict where its past `output` is known."""
    sites = np.stack(site_windows, axis=-1)
    if variable == "wind_speed":
        # A front takes hours to cross a region, and so is felt before and after it passes a site.
        power = _power_curve(sites)
        sites = np.mean([_shifted(power, hours) for hours in range(-2, 3)], axis=0)
    mean = sites.mean(-1, keepdims=True)
    if output is None:
        return np.asarray(mean[..., 0])
    reach = 3 if variable == "wind_speed" else 1
    columns = np.concatenate([sites, _shifted(mean, -reach), _shifted(mean, reach)], axis=-1)
    recency = 0.5 ** (np.arange(output.shape[1])[::-1] / HALF_LIFE_DAYS)
    return regress(columns, output, recency, 0.003).clip(0)


def _shifted(sites: Floats, hours: int) -> Floats:
    """(n, days, 24, sites), so many hours later. A window's ends are held."""
    flat = sites.reshape(len(sites), -1, sites.shape[-1])
    later = (np.arange(flat.shape[1]) + hours).clip(0, flat.shape[1] - 1)
    return flat[:, later].reshape(sites.shape)


def _power_curve(speed: Floats) -> Floats:
    """A region's share of full output at a hub-height wind speed in m/s."""
    return np.asarray(speed**3 / (np.abs(speed) ** 3 + 8.5**3))
