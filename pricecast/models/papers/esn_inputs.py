"""The inputs of Ren's network: load and supply at the price's extremes, and the period type."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...arrays import Floats, known_mean
from ...data.history import History
from ...features.lags import lags
from .features import as_columns
from .inputs import Expected, Input, load_and_supply
from .windows import WINDOW, days_ago, past_week, sum_known, windows_before


def period_types(prices: Floats) -> Floats:
    """(n, 24): 1 at peak, 0 when flat and -1 in the valley, by thirds of last week's mean day."""
    ranks = past_week(prices).mean(axis=1).argsort(axis=1, kind="stable").argsort(axis=1)
    return np.asarray(ranks // 8 - 1.0)


def at_price_extremes(known: History, power: Input, days: Sequence[date], prices: Floats) -> Floats:
    """(n, 3): load or supply at the hour of the recent highest price, of the lowest, and its mean.

    A forecast gives the delivery day's, at yesterday's hours. What is measured gives those of the
    newest day that was published whole, at that day's hours.
    """
    if isinstance(power, Expected):
        values, prices = power.windows(known, days)[:, -1], days_ago(prices, 1)
    else:
        parts = [lags(known.windows(name, days[0], days[-1], WINDOW), 1) for name in power.series]
        ended = np.isnan(parts).all(axis=(2, 3), keepdims=True)
        whole = np.asarray((np.isfinite(parts) | ended).all(axis=(0, 3)))
        newest = np.arange(len(days)), WINDOW - 1 - whole[:, ::-1].argmax(axis=1)
        values = np.where(whole[newest][:, None], sum_known(parts)[newest], np.nan)
        prices = prices[newest]
    extremes = np.column_stack([prices.argmax(axis=1), prices.argmin(axis=1)])
    return np.column_stack([np.take_along_axis(values, extremes, axis=1), values.mean(axis=1)])


class EsnInputs:
    """Of the load and supply that a market has when the model is fitted."""

    def __init__(self, known: History, target: str, days: Sequence[date], day: date) -> None:
        self.target, self.powers = target, load_and_supply(known, target, day)
        prices = windows_before(known, [target], days)
        self.maxima, self.usual = {}, {}
        for name, power in self.powers.items():
            daily = power.daily(known, days[0], days[-1])
            self.maxima[name] = float(np.abs(np.nan_to_num(daily)).max()) or 1.0
            self.usual[name] = known_mean(at_price_extremes(known, power, days, prices), axis=0)

    def of(self, known: History, days: Sequence[date], prices: Floats) -> Floats:
        """(n, 24, 7) at most. `prices` are the windows before the days."""
        columns = [period_types(prices) / 4]
        for name, power in self.powers.items():
            # Centred on its usual level, which then also stands in for a missing day.
            unusual = at_price_extremes(known, power, days, prices) - self.usual[name]
            columns += list(np.nan_to_num(unusual / self.maxima[name]).T[..., None])
        return as_columns(columns, len(days), 24)
