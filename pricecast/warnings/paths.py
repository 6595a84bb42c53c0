"""Paths of a day's prices, for the questions that no single interval answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..arrays import LEVELS, Floats
from ..ensemble.dependence import draw_scores
from ..market import Market
from ..results import DAY_PRICES, AnyCrossing, Estimate, Forecast, Risk, ThresholdRisk, WholeDay

_SCORES = ndtri(LEVELS)
_FURTHEST = 5.0  # in normal scores
_GRID = np.linspace(-_FURTHEST, _FURTHEST, 1001)


class Paths:
    """Each interval keeps its own distribution, and the intervals err together as they did."""

    def __init__(self, price: Forecast, market: Market) -> None:
        self._price, self._market = price, market
        independent = np.eye(len(price.times))
        self._scores = draw_scores(independent if price.correlation is None else price.correlation)

    def chance_of_any(self, risk: ThresholdRisk, run: slice = slice(None)) -> float:
        chances, scores = risk.chances[run], self._scores[:, run]
        drawn = ((scores if risk.kind == "low" else -scores) < ndtri(chances)).any(1).mean()
        # Counting paths is inexact, and these limits are not.
        return float(np.clip(drawn, chances.max(), chances.sum()))

    def whole_day(self, risk: Risk, tails: Floats | None = None) -> WholeDay:
        """`tails` are those of `DayRanges`, and else 5% each."""
        times, market = self._price.times, self._market
        drawn = day_prices(self._prices(), times, market)
        ordered = np.sort(list(drawn.values()))
        below, above = np.full((2, len(drawn)), 0.05) if tails is None else tails.T
        ranks = np.column_stack([np.full_like(below, 0.5), below, 1 - above]) * ordered.shape[1]
        ranges = np.take_along_axis(ordered, ranks.astype(int), axis=1).tolist()
        estimates = {name: Estimate(*each) for name, each in zip(drawn, ranges, strict=True)}
        # The three means agree with the forecast's own intervals, which staff add up themselves.
        own = day_prices(self._price.point, times, market)
        for name in DAY_PRICES[:3]:
            estimates[name] = _around(float(own[name]), estimates[name])
        return WholeDay(
            **estimates,
            p_any_spike=self.chance_of_any(risk.of_kind("spike")[0]),
            p_any_low=self.chance_of_any(risk.of_kind("low")[0]),
            further=tuple(
                AnyCrossing(each.kind, each.threshold, self.chance_of_any(each))
                for each in risk.further
            ),
        )

    def _prices(self) -> Floats:
        """(paths, n). Beyond the outer quantiles, each goes on as steeply as it ends."""
        quantiles = self._price.quantiles
        reach = (_FURTHEST - _SCORES[-1]) / (_SCORES[-1] - _SCORES[-3])
        ends = quantiles[:, [0, -1]] + reach * (quantiles[:, [0, -1]] - quantiles[:, [2, -3]])
        knots = np.column_stack([ends[:, 0], quantiles, ends[:, 1]])
        places = np.interp(_GRID, [-_FURTHEST, *_SCORES, _FURTHEST], np.arange(knots.shape[1]))
        left = np.minimum(places.astype(int), knots.shape[1] - 2)
        table = knots[:, left] + (places - left) * np.diff(knots)[:, left]
        # Looking each score up on a fine grid is several times quicker than interpolating it.
        steps = np.rint((self._scores.T + _FURTHEST) / (_GRID[1] - _GRID[0])).astype(int)
        prices = np.take_along_axis(table, steps.clip(0, len(_GRID) - 1), axis=1).T
        return prices.clip(*self._market.bounds("price"))


def day_prices(prices: Floats, times: pd.DatetimeIndex, market: Market) -> dict[str, Floats]:
    """Each of DAY_PRICES, over the last axis."""
    hours = times.tz_convert(market.timezone).hour
    peak = (market.peak_hours[0] <= hours) & (hours < market.peak_hours[1])
    base = prices.mean(-1)
    # A clock change can take a part's only hour.
    means = (prices[..., part].mean(-1) if part.any() else base for part in (peak, ~peak))
    values = base, *means, prices.max(-1), prices.min(-1), np.ptp(prices, axis=-1)
    return dict(zip(DAY_PRICES, values, strict=True))


def _around(value: float, drawn: Estimate) -> Estimate:
    return replace(drawn, value=value, q05=min(drawn.q05, value), q95=max(drawn.q95, value))
