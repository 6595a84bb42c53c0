from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricecast
from pricecast.data.history import History
from pricecast.data.notices import notices
from pricecast.evaluation.backtest import scored_frame
from pricecast.evaluation.scores import threshold_days, warning_scores
from pricecast.market import days_between
from pricecast.warnings.rules import risk_of, warnings_of
from tests.support.forecasts import BERLIN, DAY, SEVERAL, by_hour, day_forecast

Z90 = 1.28155


def history(market, days):
    """`days` maps each to the hours in which it did not clear at 105."""
    prices = [
        pd.Series(by_hour(market, day, 105, cleared), market.intervals(day))
        for day, cleared in days.items()
    ]
    return History(market, pd.concat(prices).to_frame("price"))


def test_a_number_stays_a_number_and_a_list_keeps_its_order():
    assert pricecast.Market(timezone="UTC", spike_above=200).spike_above == 200
    market = pricecast.Market(timezone="UTC", spike_above=np.array([400, 200]), low_below=[0])
    assert (market.thresholds("spike"), market.thresholds("low")) == ((400, 200), (0,))


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"spike_above": []}, "spike_above is an empty list"),
        ({"low_below": ()}, "low_below is an empty list"),
        ({"spike_above": [200, 400, 200.001]}, "has 200 more than once"),
        ({"spike_above": [200, 40], "low_below": [0, 50]}, r"\(50\) must be below .* \(40\)"),
        ({"spike_above": [200, "high"]}, "'high', which is not a price"),
        ({"spike_above": "200, 400"}, "not a price"),
        ({"low_below": [0, np.nan]}, "not a price"),
    ],
)
def test_a_bad_list_is_refused(settings, error):
    with pytest.raises(pricecast.PricecastError, match=error):
        pricecast.Market(timezone="UTC", **settings)


def test_each_threshold_has_its_own_runs_and_levels():
    price = day_forecast({3: -120, 16: 250, 17: 390, 18: 300}).price
    risk = risk_of(price, history(SEVERAL, {DAY: {}}), DAY)
    found = [
        (w.threshold, w.level, w.starts_at.hour + 1, w.ends_at.hour + 1, w.one_in_ten)
        for w in warnings_of(price, risk, SEVERAL)
    ]
    low, high = pytest.approx(-120 - 20 * Z90), pytest.approx(390 + 20 * Z90)
    assert found == [
        (0, "warning", 3, 4, low),
        (-100, "warning", 3, 4, low),
        (200, "warning", 16, 19, high),
        (400, "watch", 17, 18, high),
    ]
    assert (risk.spike_above, risk.low_below, risk.p_spike[16] > 0.99) == (200, 0, True)


def test_how_far_it_could_go_need_not_be_at_the_peak():
    made = day_forecast({17: 300, 18: 250})
    quantiles = made.price.quantiles.copy()
    quantiles[18, 80:] = 520
    (warning,) = warnings_of(replace(made.price, quantiles=quantiles), made.risk, BERLIN)
    assert (warning.peak, warning.one_in_ten) == (300, 520)


def test_the_notice_names_each_threshold_beyond_a_limit():
    market = replace(SEVERAL, spike_above=[200, 700, 900], price_cap=650, price_floor=-50)
    found = notices(history(market, {DAY: {}}))
    named = [f"({each})" in found["warnings.spike_above"] for each in market.spike_above]
    assert named == [False, True, True]
    assert "(-100)" in found["warnings.low_below"]


def test_a_backtest_counts_each_thresholds_days_and_scores_the_first():
    days = days_between(DAY, DAY.replace(day=18))
    expected = dict(zip(days, [{}, {17: 300}, {17: 390}, {17: 450}], strict=True))
    cleared = dict(zip(days, [{3: -5}, {}, {17: 500}, {9: 410}], strict=True))

    def frame(market):
        known = history(market, cleared)
        made = (day_forecast(prices, market, day) for day, prices in expected.items())
        return pd.concat(scored_frame(each, known, "price") for each in made)

    several, single = frame(SEVERAL), frame(BERLIN)
    assert threshold_days(several, SEVERAL).to_numpy().tolist() == [
        ["spike", 200, 4, 0.75, 0.75, 0.5],
        ["spike", 400, 4, 0.5, 0.25, 0.5],
        ["low", 0, 4, 0, 0, 0.25],
        ["low", -100, 4, 0, 0, 0],
    ]
    pd.testing.assert_frame_equal(several.iloc[:, :-4], single, check_dtype=False)
    pd.testing.assert_frame_equal(warning_scores(several, SEVERAL), warning_scores(single, BERLIN))
    assert several["spike_warning_400"].sum() == 1
    assert threshold_days(single.assign(actual=np.nan), BERLIN)["days"].tolist() == [0, 0]
