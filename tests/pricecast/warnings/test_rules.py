import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from pricecast.arrays import LEVELS, QUANTILE_COLUMNS
from pricecast.data.history import History
from pricecast.ensemble.weights import member_weights
from pricecast.evaluation.scores import drift, score, warning_scores
from pricecast.results import Forecast, Risk
from pricecast.warnings.rules import chance_above, outcome, risk_of, warnings_of
from tests.support.markets import DAY, cheap_market, on_day, table_until

MARKET = cheap_market()
NORMAL = norm.ppf(LEVELS)[None]


def forecast_of(point):
    return Forecast("price", "blend", MARKET.intervals(DAY), point, point[:, None] + NORMAL)


@pytest.mark.parametrize("level", [-3, -1.3, 0, 0.7, 2.3, 3])
def test_chances_follow_the_distribution_into_its_tails(level):
    assert chance_above(NORMAL, level)[0] == pytest.approx(norm.sf(level), abs=0.001)


def test_no_price_passes_the_cap():
    assert chance_above(NORMAL.clip(max=1), 1, cap=1)[0] == 0
    assert chance_above(NORMAL.clip(max=1), 0.999, cap=1)[0] == pytest.approx(0.16, abs=0.011)


def test_the_default_spike_is_the_98th_percentile_of_known_prices():
    table = table_until()
    known = History(MARKET, table).as_of(MARKET.issue_at(DAY))
    expected = table["price"][~on_day(table, DAY)].quantile(0.98)
    risk = risk_of(forecast_of(np.zeros(24)), known, DAY)
    assert risk.spike_above == pytest.approx(expected, abs=0.01)


def test_adjacent_intervals_merge_at_the_level_of_the_likeliest():
    spike, low = np.zeros((2, 24))
    spike[[7, 16, 17, 18]] = 0.2, 0.2, 0.9, 0.3
    low[23] = 0.5
    warnings = warnings_of(forecast_of(spike * 300), Risk(200, 0, spike, low), MARKET)
    assert [(w.kind, w.level, w.probability, w.ends_at - w.starts_at) for w in warnings] == [
        ("spike", "watch", 0.2, pd.Timedelta(hours=1)),
        ("spike", "warning", 0.9, pd.Timedelta(hours=3)),
        ("low", "warning", 0.5, pd.Timedelta(hours=1)),
    ]
    assert warnings[1].peak_at == MARKET.intervals(DAY)[17]


@pytest.mark.parametrize(
    ("kind", "prices", "expected"),
    [
        ("spike", [201, np.nan], "hit"),
        ("spike", [200, 10], "false_alarm"),
        ("spike", [10, np.nan], None),
        ("low", [199], "hit"),
    ],
)
def test_outcomes(kind, prices, expected):
    assert outcome(kind, 200, np.array(prices, dtype=float)) == expected


def test_scores_leave_out_intervals_without_an_actual():
    frame = pd.DataFrame(np.full((3, 99), 10.0), columns=QUANTILE_COLUMNS)
    scores = score(frame.assign(forecast=10.0, actual=[10, 20, np.nan]))
    expected = {"intervals": 2, "mae": 5, "mape": 0.25, "pinball": 2.5, "coverage": 0.5}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_warnings_are_scored_beside_same_as_yesterday():
    times = MARKET.intervals(DAY - pd.Timedelta(days=1), DAY)
    actual, warned = np.full(48, 50.0), np.zeros(48)
    actual[[17, 24 + 17, 24 + 18]] = 300
    warned[[24 + 17, 24 + 18, 24 + 19]] = 1
    columns = {"actual": actual, "p_spike": warned, "spike_warning": warned, "spike_above": 200}
    frame = pd.DataFrame({**columns, "p_low": 0, "low_warning": 0, "low_below": 0}, times)
    scores = warning_scores(frame, MARKET).set_index(["kind", "by", "method"])
    ours = scores.loc["spike", "interval", "forecast"]
    assert list(ours) == pytest.approx([2, 2 / 3, 1, 0.8, 1 - 24 / 44])
    assert scores.loc["spike", "interval", "yesterday"]["recall"] == 0.5
    assert scores.loc["spike", "day", "forecast"]["f1"] == 1


def test_drift_is_a_lasting_change_and_not_one_bad_day():
    daily = pd.DataFrame({"mae": [5.0] * 59 + [500], "coverage": [0.9] * 59 + [0]})
    assert drift(daily) is None
    assert "daily error" in drift(daily.assign(mae=[5.0] * 46 + [11] * 14))
    assert "covered 60%" in drift(daily.assign(coverage=0.6))


AGES = np.arange(100.0, 0, -1)


def test_weights_favour_accurate_and_unlike_members():
    shared, own, other = np.random.default_rng(0).normal(size=(3, 100, 24))
    errors = np.array([shared, shared, own, shared + 3 * other, np.nan * other])
    twin, _, unlike, poor, untried = member_weights(errors, AGES, np.zeros(5, bool))
    assert unlike > 1.3 * twin
    assert poor < 0.02
    assert untried == 0


def test_an_added_member_gets_weight_only_if_it_is_about_as_good():
    shared, own, other = np.random.default_rng(0).normal(size=(3, 100, 24))
    added = np.array([False, True])
    weaker = np.array([shared, shared + 0.7 * other])
    assert member_weights(weaker, AGES, added)[1] < 0.02
    assert member_weights(weaker, AGES, ~added)[1] > 0.05
    assert member_weights(np.array([shared, own]), AGES, added)[1] > 0.4
