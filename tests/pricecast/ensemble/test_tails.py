from datetime import timedelta

import numpy as np
import pytest
from scipy.special import ndtri

from pricecast import backtest
from pricecast.arrays import LEVELS, Q50, Q95
from pricecast.ensemble import tails
from pricecast.ensemble.weights import with_head_start
from tests.support.markets import DAY, cheap_market, table_until

NORMAL = ndtri(LEVELS)


def test_a_market_that_stops_just_above_zero_gets_little_chance_of_a_negative_price(monkeypatch):
    table = table_until(days=80)[["price", "load_forecast"]]
    table["price"] = np.logaddexp(0, table["price"] - table["price"].median()) + 0.5

    def chance():
        return backtest(cheap_market(), table, DAY - timedelta(days=9), DAY)["p_low"].mean()

    corrected = chance()
    monkeypatch.setattr(tails.NegativePrices, "track", lambda *_: None)
    drawn = chance()
    monkeypatch.setattr(tails, "PILE_SHARE", 0)
    assert corrected < 0.9 * drawn
    assert drawn < 0.5 * chance()


def test_what_lies_below_zero_under_a_floor_is_not_taken_for_a_chance_of_negative_prices():
    shaper, given = tails.Tails(), np.tile(50 + 100 * NORMAL, (24, 1))
    for _ in range(20):
        shaped = shaper.shaped(given[:, Q50], given, np.array([]), floor=40)
        shaper.track(shaped, np.full(24, 40.0), cap=650)
    np.testing.assert_allclose(shaped.quantiles, given)


def test_prices_that_pile_up_nowhere_hardly_move_a_quantile():
    recent = np.random.default_rng(0).uniform(0, 200, 5000)
    quantiles = 100 + 10 * NORMAL
    np.testing.assert_allclose(tails.drawn_to_pile_ups(quantiles, 33, recent), quantiles, atol=0.7)


@pytest.mark.parametrize("rate", [0.05, 0.7])
def test_the_chance_of_a_negative_price_moves_to_the_rate_that_was_seen(rate):
    random, negative = np.random.default_rng(0), tails.NegativePrices()
    given = np.tile(5 + 10 * NORMAL, (24, 1))  # 31% below zero
    for _ in range(40):
        point, quantiles, chances = negative.corrected(given[:, Q50], given)
        negative.track(chances, np.where(random.random(24) < rate, -1.0, 1.0))
    assert (quantiles < 0).mean() == pytest.approx(rate, abs=0.04)
    assert (np.diff(quantiles) >= 0).all()
    np.testing.assert_allclose(point, quantiles[:, Q50])


def test_only_a_scarce_hour_gets_a_heavier_tail_and_only_above_its_85th_percentile():
    recent = np.random.default_rng(0).normal(100, 20, 1000)
    quantiles = np.array([100, 180])[:, None] + 10 * NORMAL
    heavier = tails.ScarcityTail().added_to(quantiles, tails.scarcity(quantiles, recent))
    assert np.array_equal(heavier[0], quantiles[0])
    assert np.array_equal(heavier[1, :84], quantiles[1, :84])
    assert heavier[1, -1] - 180 > 1.7 * (quantiles[1, -1] - 180)


def test_the_tail_grows_until_heavy_spikes_are_covered():
    random, tail, scarce = np.random.default_rng(0), tails.ScarcityTail(), np.ones(24)
    quantiles, missed = np.tile(200 + 20 * NORMAL, (24, 1)), []
    for _ in range(300):
        actual = 200 + 25 * random.standard_t(2, 24)
        issued = tail.added_to(quantiles, scarce)
        tail.track(issued, scarce, actual, np.inf)
        missed.append([(actual > each[:, Q95]).mean() for each in (issued, quantiles)])
    with_tail, without = np.mean(missed[100:], axis=0)
    assert (with_tail < 0.065, without > 0.14) == (True, True)
    assert np.array_equal(issued[:, Q50], quantiles[:, Q50])


def test_a_pretrained_members_head_start_fades_as_history_grows():
    weights, pretrained = np.array([0.7, 0.3, 0.0]), np.array([False, False, True])
    new, old = (with_head_start(weights, pretrained, days) for days in (10, 365))
    assert (new[2] >= 0.8, old[2] < 0.05) == (True, True)
    np.testing.assert_allclose([new.sum(), old.sum()], 1)
