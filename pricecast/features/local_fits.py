"""Small models of the price, fitted within each day's own window, whose answers are features.

`net` is the standardised net load, `coded` the coded price, and `filled` that without holes.
"""

import numpy as np

from ..arrays import Floats, known_mean
from .common import HOURS, Columns, named
from .drivers import WINDOW_DAYS
from .lags import lag, lags
from .regression import regress

_AGES = np.arange(WINDOW_DAYS, -1, -1)
_PAST_AGES = np.arange(WINDOW_DAYS, 0, -1)
_HALF_LIVES = 4, 14  # days, of the two supply curves. The slower one also goes by the time of day.
_HOURS_APART = np.abs((np.arange(48)[:, None] - HOURS + 12) % 24 - 12)
_NEAR_HOURS = np.tile(0.1 + np.exp(-((_HOURS_APART / 1.5) ** 2)), WINDOW_DAYS).astype(np.float32)


def supply_curve(net: Floats, coded: Floats) -> Columns:
    """What the market lately paid at each net load, and how far yesterday's prices were off it."""
    n = len(net)
    x, y = lags(net, 1).reshape(n, -1), lags(coded, 1).reshape(n, -1)
    wanted = lags(net, 0, 1).reshape(n, 48)  # yesterday, then today
    value = np.nan_to_num(y)
    terms = np.stack([np.ones_like(y), x, x**2, value, x * value], -1) * ~np.isnan(y)[..., None]
    quick, slow = (
        (terms * np.repeat(0.5 ** (_PAST_AGES / days), 24)[:, None]).astype(np.float32)
        for days in _HALF_LIVES
    )
    near, far = (np.asarray(each / 0.4, np.float32) for each in (wanted, x))
    totals = np.empty((2, n, 48, terms.shape[2]))
    for day in range(n):  # one at a time, a day's kernel stays in the processor's cache
        kernel = 1 / (1 + (far[day] - near[day, :, None]) ** 2) ** 2
        totals[:, day] = kernel @ quick[day], (kernel * _NEAR_HOURS) @ slow[day]
    columns: Columns = {}
    for half_life, sums in zip(_HALF_LIVES, totals, strict=True):
        _, mean_x, square, mean_y, product = np.moveaxis(sums / (sums[..., :1] + 1e-12), -1, 0)
        slope = ((product - mean_x * mean_y) / (square - mean_x**2 + 0.02)).clip(0, 5)
        curve = (mean_y + slope * (wanted - mean_x)).reshape(n, 2, 24)
        columns |= _fit_and_residual(f"supply_curve_{half_life}d", curve, coded)
    return columns | {"supply_curve_slope": slope[:, 24:]}


def recent_regression(drivers: list[Floats], coded: Floats) -> Columns:
    """The last weeks' own linear account of the price, which follows a changing market at once."""
    x = np.stack(drivers, axis=-1)
    x = np.concatenate([x, np.broadcast_to(x.mean(2, keepdims=True), x.shape)], axis=-1)
    weights = 0.5 ** (_AGES / 14)
    known = weights[:, None] * ~np.isnan(coded)
    known = known / (known.sum(1, keepdims=True) + 1e-12)
    usual = (known * np.nan_to_num(coded)).sum(1, keepdims=True)
    x = x - (known[..., None] * x).sum(1, keepdims=True)
    fitted = regress(x, coded - usual, weights, 0.03) + usual
    bias = known_mean(lags(coded - fitted, 1, 7), axis=1)
    return _fit_and_residual("regression", fitted, coded) | {"regression_residual_7d": bias}


def recent_autoregression(
    drivers: list[Floats], net: Floats, filled: Floats, coded: Floats
) -> Columns:
    """The same, from the day before as well."""
    price_before, net_before = np.roll(filled, 1, axis=1), np.roll(net, 1, axis=1)
    columns = np.broadcast_arrays(
        *(net, net_before, price_before),
        *(part.mean(2, keepdims=True) for part in (net, net_before, price_before)),
        *(lags(part, 1).mean(1, keepdims=True) for part in (net, filled)),
        price_before[..., -1:] * np.exp(-HOURS / 5),
        net.clip(0.5),
        net.clip(None, -0.7),
        *(values - np.roll(values, 1, axis=1) for values in drivers),
    )
    weights = 0.5 ** (_AGES[1:] / 21)
    fitted = regress(np.stack(columns, axis=-1)[:, 1:], coded[:, 1:], weights, 0.02)
    return _fit_and_residual("autoregression", fitted, coded)


def like_days(net: Floats, filled: Floats) -> Columns:
    """The prices of the recent days whose net load ran most like the delivery day's."""
    distance = ((lags(net, 1) - lags(net, 0, 0)) ** 2).mean(2)
    weights = 0.5 ** (_PAST_AGES / 10) / (distance + 0.02) ** 2
    weights = (weights / weights.sum(1, keepdims=True))[..., None]
    price = (weights * lags(filled, 1)).sum(1)
    excess = lag(net, 0) - (weights * lags(net, 1)).sum(1)
    return named(
        "like_days",
        price=price,
        net_load_excess=excess,
        price_shape=price - price.mean(1, keepdims=True),
        price_mean=price.mean(1),
        net_load_excess_mean=excess.mean(1),
        price_spread=price.std(1),
    )


def like_hours(net: Floats, filled: Floats) -> Columns:
    """Yesterday's prices, sorted onto the delivery day's hours in the order of their net load."""
    rank = lag(net, 0).argsort(1, kind="stable").argsort(1)
    price, load = (np.take_along_axis(np.sort(lag(part, 1)), rank, 1) for part in (filled, net))
    return named("like_hours", price=price, net_load_excess=lag(net, 0) - load, rank=rank / 12 - 1)


def _fit_and_residual(name: str, fitted: Floats, coded: Floats) -> Columns:
    """A fit's price for today, and what it left unexplained yesterday."""
    today, residual = lag(fitted, 0), np.nan_to_num(lag(coded, 1) - lag(fitted, 1))
    return named(
        name,
        fit=today,
        residual=residual,
        corrected_fit=today + residual.mean(1, keepdims=True),
        fit_mean=today.mean(1),
        residual_mean=residual.mean(1),
        residual_late=residual[:, 21:].mean(1),
    )
