"""Whole days, against made-up markets whose errors are known."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

import pricecast
from pricecast.arrays import LEVELS
from pricecast.data.history import History
from pricecast.ensemble.dependence import correlation_of
from pricecast.evaluation.scores import day_scores
from pricecast.results import Forecast
from pricecast.warnings.day_ranges import DayRanges
from pricecast.warnings.paths import Paths
from pricecast.warnings.rules import risk_at, warnings_of
from tests.support.markets import DAY, cheap_market

MARKET = cheap_market(timezone="UTC", spike_above=115, price_members=("linear",))
OPEN = -np.inf, np.inf


def errors(days, lasting):
    """Of deviation 10, and `lasting` of their variance is shared by the whole day."""
    random = np.random.default_rng(0)
    shared, own = random.standard_normal((days, 1)), random.standard_normal((days, 24))
    return 10 * (lasting**0.5 * shared + (1 - lasting) ** 0.5 * own)


def forecast_of(correlation, point=100.0):
    point = np.broadcast_to(point, 24)
    quantiles = point[:, None] + 10 * ndtri(LEVELS)
    times = MARKET.intervals(DAY)
    price = Forecast("price", "blend", times, point, quantiles, correlation=correlation)
    return price, risk_at(price, [115, 125], [0], OPEN)


@pytest.mark.parametrize("lasting", [0.1, 0.9])
def test_a_days_chances_and_ranges_follow_how_its_errors_went_together(lasting):
    price, risk = forecast_of(correlation_of(errors(500, lasting)))
    whole, truth = Paths(price, MARKET).whole_day(risk), 100 + errors(20_000, lasting)
    assert whole.p_any_spike == pytest.approx((truth.max(1) > 115).mean(), abs=0.04)
    assert whole.further[0].chance == pytest.approx((truth.max(1) > 125).mean(), abs=0.02)
    for estimate, values in (
        (whole.base, truth.mean(1)),
        (whole.peak, truth[:, 8:20].mean(1)),
        (whole.highest, truth.max(1)),
        (whole.lowest, truth.min(1)),
        (whole.spread, np.ptp(truth, axis=1)),
    ):
        expected = np.quantile(values, [0.5, 0.05, 0.95])
        assert [estimate.value, estimate.q05, estimate.q95] == pytest.approx(expected, abs=1.7)


def test_a_warning_keeps_its_likeliest_hours_chance_beside_that_of_any_crossing():
    price, risk = forecast_of(np.eye(24), np.where(np.arange(24) // 3 == 6, 113.0, 50))
    [warning] = (each for each in warnings_of(price, risk, MARKET) if each.threshold == 115)
    assert warning.probability == pytest.approx(ndtr(-0.2), abs=0.005)
    assert warning.p_any == pytest.approx(1 - ndtr(0.2) ** 3, abs=0.03)


def test_ranges_that_are_missed_too_often_widen():
    """The paths take the errors to last less than they do."""
    days = [DAY + timedelta(days=n) for n in range(300)]
    actual = 100 + errors(len(days), 0.5)
    table = pd.DataFrame({"price": actual.ravel()}, MARKET.intervals(days[0], days[-1]))
    history, ranges = History(MARKET, table), DayRanges()
    price, risk = forecast_of(0.2 + 0.8 * np.eye(24))
    paths, inside = Paths(price, MARKET), []
    for day, base in zip(days, actual.mean(1), strict=True):
        ranges.track(history.as_of(MARKET.train_at(day)), day)
        whole = paths.whole_day(risk, ranges.tails)
        ranges.remember(day, whole)
        inside.append(whole.base.q05 <= base <= whole.base.q95)
    plain = paths.whole_day(risk).base
    assert np.mean(np.abs(actual.mean(1) - 100) < plain.q95 - 100) < 0.78
    assert 0.85 < np.mean(inside[100:]) < 0.95


def test_the_blend_learns_that_its_errors_last_all_day():
    times = MARKET.intervals(DAY - timedelta(days=119), DAY)
    table = pd.DataFrame({"price": 100 + errors(120, 0.95).ravel()}, times)
    days = pricecast.backtest_days(MARKET, table, DAY - timedelta(days=4), DAY)
    assert day_scores(days)["days"] == 5
    # Hours that erred apart would give a range of 7, and the starting guess one of 23.
    assert (days["base_q95"] - days["base_q05"]).mean() > 29
