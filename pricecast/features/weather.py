"""Turns weather forecasts at several sites into one regional series."""

import re

import numpy as np

from ..arrays import Floats
from .regression import regress

VARIABLES = ("wind_speed", "radiation", "temperature")
POWERS = {"wind_speed": "wind", "radiation": "solar"}  # the generation that a variable drives
_SITE = re.compile(rf"({'|'.join(VARIABLES)})_(.+_)?forecast")


def variable_of(series: str) -> str | None:
    """What a series forecasts, if it is a weather forecast at a site."""
    return site[1] if (site := _SITE.fullmatch(series)) else None


def regional(variable: str, site_windows: list[Floats], output: Floats | None) -> Floats:
    """The sites' mean, or the generation that they predict where its past `output` is known."""
    sites = np.stack(site_windows, axis=-1)
    if variable == "wind_speed":
        sites = _power_curve(sites)
    if output is None:
        return np.asarray(sites.mean(-1))
    return regress(sites, output, np.ones(output.shape[1]), 0.003).clip(0)


def _power_curve(speed: Floats) -> Floats:
    """A region's share of full output at a hub-height wind speed in m/s."""
    return np.asarray(speed**3 / (np.abs(speed) ** 3 + 8.5**3))
