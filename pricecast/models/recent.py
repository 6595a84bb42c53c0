"""A Gaussian process over the hours of the last weeks. It needs no training, and few days."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import ndtri

from ..arrays import LEVELS, Floats, Integers, Singles
from ..data.day_types import day_types
from ..data.history import History
from ..features.drivers import WINDOW_DAYS, choose_inputs, driver_windows
from ..features.lags import lag, lags
from ..features.net_load import net_load
from ..features.samples import nothing_recent
from .protocol import Prediction


@dataclass(eq=False)
class Recent:
    """The price is a supply curve, a daily shape and a level that wanders.

    The settings from `drivers` on are the variances of those parts, in the coded price.
    """

    target: str
    retrain_days: int = 7
    days: int = 28
    softness: float = 3.0  # the larger, the less extreme prices are squeezed
    drivers: float = 0.006
    slope: float = 0.008  # of the supply curve
    bends: float = 0.043
    bends_by_hour: float = 0.017
    slope_by_hour: float = 0.013
    shape: float = 0.019
    days_off: float = 0.006
    echo: float = 0.04  # of yesterday's own shape
    drift: float = 0.055
    noise: float = 0.014

    def fit(self, known: History, day: date) -> None:
        """Each forecast is fitted to its own weeks."""

    def refresh(self, known: History, day: date) -> None:
        """Likewise."""

    def predict(self, known: History, day: date) -> Prediction:
        known = known.hourly()
        inputs = choose_inputs(known, self.target, day)
        price = known.windows(self.target, day, day, WINDOW_DAYS)
        lag(price, 0)[:] = np.nan
        recent = lags(price, 0, self.days).ravel()
        past = np.flatnonzero(np.isfinite(recent))
        if len(past) < 48:
            raise nothing_recent(self.target, day)
        level = np.median(recent[past[-14 * 24 :]])
        scale = self.softness * np.abs(recent[past] - level).mean() + 0.01 * abs(level) + 1e-3
        coded = np.arcsinh((price - level) / scale)

        windows = {d.name: driver_windows(known, d, day, day) for d in inputs.drivers}
        hours = np.append(past, np.arange(len(recent) - 24, len(recent)))
        parts = (coded, net_load(inputs, windows, coded), *windows.values())
        values, *columns = (lags(each, 0, self.days).ravel()[hours] for each in parts)
        net, *drivers = ((each - each[:-24].mean()) / (each.std() + 1e-9) for each in columns)
        hours[-24:] += 24 * (known.lead - 1)
        days_off = day_types(known.market, known.past_days(day, self.days)[0], day)["day_off"]
        covariance = self._covariance(hours, days_off.to_numpy()[hours // 24], net, drivers)

        factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        surprises = solve_triangular(factor[:-24, :-24], values[:-24], lower=True)
        mean = factor[-24:, :-24] @ surprises
        deviation = np.linalg.norm(factor[-24:, -24:], axis=1)
        # The variances hold only in proportion, so the recent days' surprises set their size.
        spread = deviation[:, None] * surprises[-14 * 24 :].std() * ndtri(LEVELS)
        quantiles = level + scale * np.sinh(mean[:, None] + spread)
        return Prediction(level + scale * np.sinh(mean), quantiles, {"inputs": inputs.series})

    def _covariance(
        self, hours: Integers, day_off: Floats, net: Floats, drivers: list[Floats]
    ) -> Floats:
        in_time, like_hour, lasting = _time_kernels(
            tuple(hours.tolist()), self.drift, self.shape, self.echo
        )
        net_load, off = net.astype(np.float32), (day_off - 0.3).astype(np.float32)
        slopes = np.outer(net_load, net_load)
        distance = np.abs(net_load[:, None] - net_load) / 0.76
        like_net_load = (1 + distance) * np.exp(-distance)
        curve = self.slope * slopes + (self.bends + self.bends_by_hour * like_hour) * like_net_load
        if drivers:
            columns = np.array(drivers, np.float32)
            curve += self.drivers / len(drivers) * columns.T @ columns
        by_hour = self.slope_by_hour * slopes + np.outer(self.days_off * off, off)
        total = (in_time + lasting * curve + like_hour * by_hour).astype(float)
        total[np.diag_indices_from(total)] += self.noise
        return np.asarray(total)


@lru_cache(maxsize=8)
def _time_kernels(hours: tuple[int, ...], drift: float, shape: float, echo: float) -> Singles:
    """How alike two hours are in level, in time of day and in supply curve.

    Without gaps in the prices, these are the same every day.
    """
    apart = np.abs(np.subtract.outer(hours, hours))
    days = np.arange(apart.max() + 1) / 24
    same_hour = np.exp(-np.abs(np.sin(np.pi * days)) * 24 / np.pi / 2.1)
    in_time = 1 + drift * np.exp(-days / 0.85)
    in_time += same_hour * (shape * np.exp(-days / 77) + echo * np.exp(-days))
    return np.array([in_time, same_hour, np.exp(-days / 150)], np.float32).take(apart, axis=1)
