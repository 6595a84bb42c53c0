"""Small models of the price, fitted within each day's own window, whose answers are features."""

import numpy as np

from ..arrays import Floats, known_mean
from .common import HOURS, Features
from .drivers import WINDOW_DAYS, regress

_AGES = np.arange(WINDOW_DAYS, -1, -1)


def add_supply_curve(made: Features, net: Floats, coded: Floats) -> tuple[Floats, Floats]:
    """What the market lately paid at each net load, and how far yesterday's prices were off it."""
    n = len(net)
    x, y = net[:, :-1].reshape(n, 1, -1), coded[:, :-1].reshape(n, -1)
    wanted = net[:, -2:].reshape(n, 48)
    distance = (x - wanted[:, :, None]).astype(np.float32)
    kernel = 1 / (1 + (distance / np.float32(0.4)) ** 2) ** 2
    hours_apart = np.abs((np.arange(48)[:, None] - HOURS + 12) % 24 - 12)
    like_hours = np.tile(0.1 + np.exp(-((hours_apart / 1.5) ** 2)), WINDOW_DAYS).astype(np.float32)
    for half_life, weights in ((4, kernel), (14, kernel * like_hours)):
        recency = np.repeat(0.5 ** (_AGES[:-1] / half_life), 24) * ~np.isnan(y)
        value = np.nan_to_num(y)
        terms = [np.ones_like(y), x[:, 0], x[:, 0] ** 2, value, x[:, 0] * value]
        sums = (weights @ (np.stack(terms, -1) * recency[..., None]).astype(np.float32)).astype(
            float
        )
        _, mean_x, square, mean_y, product = np.moveaxis(sums / (sums[..., :1] + 1e-12), -1, 0)
        slope = ((product - mean_x * mean_y) / (square - mean_x**2 + 0.02)).clip(0, 5)
        curve = mean_y + slope * (wanted - mean_x)
        _add_explanation(made, curve[:, 24:], coded[:, -2] - curve[:, :24])
    made.by_hour.append(slope[:, 24:])
    return curve[:, 24:], slope[:, 24:]


def add_recent_regression(made: Features, drivers: list[Floats], coded: Floats) -> None:
    """The last weeks' own linear account of the price, which follows a changing market at once."""
    x = np.stack(drivers, axis=-1)
    x = np.concatenate([x, np.broadcast_to(x.mean(2, keepdims=True), x.shape)], axis=-1)
    weights = 0.5 ** (_AGES / 14)
    known = weights[:, None] * ~np.isnan(coded)
    known = known / (known.sum(1, keepdims=True) + 1e-12)
    usual = (known * np.nan_to_num(coded)).sum(1, keepdims=True)
    x = x - (known[..., None] * x).sum(1, keepdims=True)
    fitted = regress(x, coded - usual, weights, 0.03) + usual
    _add_explanation(made, fitted[:, -1], coded[:, -2] - fitted[:, -2])
    made.by_hour.append(known_mean((coded - fitted)[:, -8:-1], axis=1))


def add_recent_autoregression(
    made: Features, drivers: list[Floats], net: Floats, filled: Floats, coded: Floats
) -> None:
    """The same, from the day before as well. `filled` is `coded` without holes."""
    price_before, net_before = np.roll(filled, 1, axis=1), np.roll(net, 1, axis=1)
    columns = np.broadcast_arrays(
        *(net, net_before, price_before),
        *(part.mean(2, keepdims=True) for part in (net, net_before, price_before)),
        *(part[:, :-1].mean(1, keepdims=True) for part in (net, filled)),
        price_before[..., -1:] * np.exp(-HOURS / 5),
        net.clip(0.5),
        net.clip(None, -0.7),
        *(values - np.roll(values, 1, axis=1) for values in drivers),
    )
    weights = 0.5 ** (_AGES[1:] / 21)
    fitted = regress(np.stack(columns, axis=-1)[:, 1:], coded[:, 1:], weights, 0.02)
    _add_explanation(made, fitted[:, -1], coded[:, -2] - fitted[:, -2])


def add_like_days(made: Features, net: Floats, filled: Floats) -> None:
    """The prices of the recent days whose net load ran most like the delivery day's."""
    distance = ((net[:, :-1] - net[:, -1:]) ** 2).mean(2)
    weights = 0.5 ** (_AGES[:-1] / 10) / (distance + 0.02) ** 2
    weights = (weights / weights.sum(1, keepdims=True))[..., None]
    price = (weights * filled[:, :-1]).sum(1)
    excess = net[:, -1] - (weights * net[:, :-1]).sum(1)
    made.by_hour += [price, excess, price - price.mean(1, keepdims=True)]
    made.by_day += [price.mean(1), excess.mean(1), price.std(1)]


def add_like_hours(made: Features, net: Floats, filled: Floats) -> None:
    """Yesterday's prices, sorted onto the delivery day's hours in the order of their net load."""
    rank = net[:, -1].argsort(1, kind="stable").argsort(1)
    price, load = (np.take_along_axis(np.sort(part[:, -2]), rank, 1) for part in (filled, net))
    made.by_hour += [price, net[:, -1] - load, rank / 12 - 1]


def _add_explanation(made: Features, today: Floats, unexplained: Floats) -> None:
    unexplained = np.nan_to_num(unexplained)
    made.by_hour += [today, unexplained, today + unexplained.mean(1, keepdims=True)]
    made.by_day += [today.mean(1), unexplained.mean(1), unexplained[:, -3:].mean(1)]
