"""The usual price of like days, moved by the recent level and by the net load."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Flags, Floats, known_mean
from ..data.day_types import day_types
from ..data.history import History
from ..features.drivers import WINDOW_DAYS, Inputs, choose_inputs, driver_windows
from ..features.filling import carried_forward
from ..features.lags import lag, lags
from ..features.net_load import net_load
from ..features.samples import nothing_recent, require_days
from .protocol import Prediction

MEMORY_DAYS = 84
USUAL_DAYS = 28


@dataclass(eq=False)
class Usual:
    """One median regression for all hours.

    Days ahead, last week's price says little. The other members start from it, and this one from
    the last months', with so few coefficients that a season of history can settle them.
    """

    target: str
    retrain_days: int = 14
    min_days: int = 14
    most_days: int = 365
    penalty: float = 150

    def fit(self, known: History, day: date) -> None:
        known, last = known.hourly(), known.issue_day(day)
        first = min(last, max(known.first_day, last - timedelta(days=self.most_days)))
        self._inputs = choose_inputs(known, self.target, day)
        usual, scale, columns = _features(known, self._inputs, first, last)
        above = (known.actual_days(self.target, first, last) - usual) / scale
        rows = np.isfinite(above)
        require_days(self.target, int(rows.any(1).sum()), self.min_days)
        self._slopes = _median_regression(columns[rows], above[rows], self.penalty)

    def refresh(self, known: History, day: date) -> None:
        """The newest days reach it through its inputs."""

    def predict(self, known: History, day: date) -> Prediction:
        usual, scale, columns = _features(known.hourly(), self._inputs, day, day)
        if np.isnan(usual).any():
            raise nothing_recent(self.target, day)
        point = usual + scale * (columns @ self._slopes)
        return Prediction(point[0], details={"inputs": self._inputs.series})


def _median_regression(x: Floats, y: Floats, penalty: float) -> Floats:
    """Least squares, reweighted towards the least absolute errors."""
    errors = y
    for _ in range(6):
        weighted = x.T / (np.abs(errors) + 0.2)
        slopes = np.linalg.solve(weighted @ x + penalty * np.eye(x.shape[1]), weighted @ y)
        errors = y - x @ slopes
    return np.asarray(slopes)


def _features(
    known: History, inputs: Inputs, first: date, last: date
) -> tuple[Floats, Floats, Floats]:
    """The usual price (n, 24), NaN without a week of prices; its unit (n, 1); (n, 24, columns)."""
    raw = known.windows(inputs.target, first, last, MEMORY_DAYS)
    lag(raw, 0)[:] = np.nan
    price, off = carried_forward(raw), _days_off(known, first, last)
    like = off == lags(off, 0, 0)
    usual = _quantile(price, like, 0.5)
    recent = lags(price, 1, WINDOW_DAYS)
    middle = np.median(recent, axis=(1, 2), keepdims=True)
    scale = np.abs(recent - middle).mean((1, 2))[:, None] + 0.01 * np.abs(middle[:, 0]) + 1e-3
    of_each_day = np.where(lags(like, 1, 7), usual[:, None], _quantile(price, ~like, 0.5)[:, None])
    lately = (lags(price, 1, 7) - of_each_day) / scale[..., None]
    levels = (
        _quantile(price, like, 0.5, 14),
        _quantile(price, like, 0.5, MEMORY_DAYS),
        _mean(price, like),
    )
    columns = [(level - usual) / scale for level in levels]
    columns += [lately.mean(1), *(lately[:, -days:].mean((1, 2))[:, None] for days in (1, 3, 7))]

    windows = {d.name: driver_windows(known, d, first, last) for d in inputs.drivers}
    net = net_load(inputs, windows, (lags(raw, 0, WINDOW_DAYS) - middle) / scale[..., None])
    net_like = lags(like, 0, WINDOW_DAYS)
    net = net - np.where(net_like, _mean(net, net_like)[:, None], _mean(net, ~net_like)[:, None])
    net /= lags(net, 1).std((1, 2), keepdims=True) + 1e-6
    today, day_mean = lag(net, 0), lag(net, 0).mean(1, keepdims=True)
    # An hour whose price swings widely answers more to the net load.
    high, low = (_quantile(price, like, level, WINDOW_DAYS) for level in (0.8, 0.2))
    swing = (high - low) / scale
    columns += [today, today * swing, day_mean * swing, np.ones_like(today)]
    columns += [lags(net, 1, days).mean((1, 2))[:, None] for days in (1, 7)]

    usual[np.isfinite(lags(raw, 1, USUAL_DAYS)).sum((1, 2)) < 7 * 24] = np.nan
    return usual, scale, np.stack(np.broadcast_arrays(*columns), axis=-1).clip(-10, 10)


def _days_off(known: History, first: date, last: date) -> Flags:
    """(n, MEMORY_DAYS + 1, 1), for the days of the windows."""
    types = day_types(known.market, known.past_days(first, MEMORY_DAYS)[0], last)
    spans = sliding_window_view(types["day_off"].to_numpy(bool), MEMORY_DAYS + known.lead)
    return np.delete(spans, np.s_[MEMORY_DAYS:-1], axis=1)[..., None]


def _chosen(values: Floats, days: Flags, count: int) -> Floats:
    """The last `count` days before the delivery day: NaN but for these, if there are any."""
    days = lags(days, 1, count)
    return np.where(days | ~days.any(1, keepdims=True), lags(values, 1, count), np.nan)


def _mean(values: Floats, days: Flags) -> Floats:
    return known_mean(_chosen(values, days, USUAL_DAYS), axis=1)


def _quantile(values: Floats, days: Flags, level: float, count: int = USUAL_DAYS) -> Floats:
    """By sorting, since np.nanquantile goes hour by hour in Python."""
    ordered = np.sort(_chosen(values, days, count), axis=1)
    place = level * (np.isfinite(ordered).sum(1, keepdims=True) - 1)
    ends = [np.take_along_axis(ordered, to(place).astype(int), 1) for to in (np.floor, np.ceil)]
    return np.asarray((ends[0] + ends[1])[:, 0] / 2)
