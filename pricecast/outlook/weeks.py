"""The mean price of weeks 2 to 4: the load outlook, taken through the recent supply curve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import t as student

from ..arrays import Floats, known_mean
from ..data.history import History
from ..market import days_between
from ..phrases import Phrase
from ..results import Estimate, Week

WEEKS = (2, 3, 4)
CURVE_DAYS = 56
RECENT_DAYS = 28  # whose mean price is the forecast to beat
HALF_LIFE_DAYS = 14
TRIAL_DAYS = 364
FEWEST_TRIALS = 56


@dataclass(frozen=True)
class SupplyCurves:
    """A straight one for each morning, through the days' mean loads and prices. All are (n,)."""

    price: Floats
    load: Floats
    slope: Floats
    recent_mean: Floats
    spread: Floats  # of the days' prices: the unit of an error

    @classmethod
    def of(cls, known: History, first: date, last: date) -> "SupplyCurves":
        # A day counts only if it is whole, which the load of the day of issue is not.
        price, load = (
            known.hourly().windows(name, first, last, CURVE_DAYS)[:, :-1].mean(2)
            for name in ("price", "load")
        )
        recency = 0.5 ** (np.arange(CURVE_DAYS)[::-1] / HALF_LIFE_DAYS)

        def level(values: Floats) -> Floats:
            return known_mean(values * recency) / known_mean(0 * values + recency)

        # Within each week, so that a drift of fuel prices is not put down to the load.
        weekly = (each.reshape(len(each), -1, 7) for each in (load + 0 * price, price + 0 * load))
        x, y = (each - known_mean(each)[..., None] for each in weekly)
        slope = known_mean(x * y, (1, 2)) / (known_mean(x * x, (1, 2)) + 1e-9)
        recent_mean = known_mean(price[:, -RECENT_DAYS:])
        spread = known_mean(np.abs(price - recent_mean[:, None])) + 1e-6
        return cls(level(price), level(load), slope.clip(0), recent_mean, spread)

    def at(self, load: Floats) -> Floats:
        return self.price + self.slope * (load - self.load)


def weekly_prices(
    known: History,
    tomorrow: date,
    load: Mapping[int, Floats],
    past_loads: Callable[[Sequence[date]], Floats],
) -> tuple[Week, ...]:
    """`load` is this morning's outlook by lead, and `past_loads` gives earlier ones by day.

    Each morning backtests the method on the last year. The earlier outlooks are those of the last
    lead, which are older than the ones that it would have had, and so never flatter it.
    """
    first = tomorrow - timedelta(days=TRIAL_DAYS)
    curves = SupplyCurves.of(known, first, tomorrow)
    days = days_between(first, tomorrow + timedelta(days=7 * WEEKS[-1] - 1))
    actual = _weekly_means(known.actual_days("price", days[0], days[-1]).mean(1))
    expected_load = _weekly_means(past_loads(days).mean(1))
    weeks = []
    for week in WEEKS:
        rows = slice(7 * (week - 1), 7 * (week - 1) + TRIAL_DAYS + 1)
        leads = range(7 * week - 6, 7 * week + 1)
        ahead = np.mean([load[lead].mean() if lead in load else np.nan for lead in leads])
        prices = curves.at(np.append(expected_load[rows][:-1], ahead))
        prices = prices.clip(*known.market.bounds("price"))
        start = tomorrow + timedelta(days=leads[0] - 1)
        weeks.append(_judged(known, week, start, prices, actual[rows], curves))
    return tuple(weeks)


def _judged(
    known: History, week: int, first: date, prices: Floats, actual: Floats, curves: SupplyCurves
) -> Week:
    """The last of `prices` is this morning's, and the others are the trials."""
    span = week, first, first + timedelta(days=6)
    if np.isnan(prices[-1]):
        return Week(*span, None, Phrase("there is no load outlook to derive it from"))
    scored = np.isfinite(prices - actual + curves.recent_mean)
    recent_mean = float(curves.recent_mean[-1])
    if scored.sum() < FEWEST_TRIALS:
        why = Phrase("too few past weeks could be scored to tell whether it beats their mean")
        return Week(*span, None, why, recent_mean)
    errors, theirs = ((actual - each)[scored] for each in (prices, curves.recent_mean))
    scores = recent_mean, float(np.abs(errors).mean()), float(np.abs(theirs).mean())
    if not scores[1] < scores[2]:
        why = Phrase("in the backtest it did not beat the last four weeks' mean")
        return Week(*span, None, why, *scores)
    # Trials overlap, so only one in every so many days is news.
    size = np.sqrt(np.mean((errors / curves.spread[scored]) ** 2)) * curves.spread[-1]
    reach = size * student.ppf(0.95, scored.sum() / (7 * week))
    low, high = np.clip([prices[-1] - reach, prices[-1] + reach], *known.market.bounds("price"))
    return Week(*span, Estimate(float(prices[-1]), float(low), float(high)), None, *scores)


def _weekly_means(daily: Floats) -> Floats:
    """Of the seven days from each day on."""
    return np.asarray(sliding_window_view(daily, 7).mean(1))
