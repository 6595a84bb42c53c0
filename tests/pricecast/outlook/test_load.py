import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from pricecast.data.history import History
from pricecast.errors import NotEnoughHistory
from pricecast.evaluation.scores import score
from pricecast.outlook.load import Outlook, backtest_outlook
from pricecast.simulation import simulate
from tests.pricecast.conftest import DAY, MARKET


@pytest.fixture(scope="module")
def first_outlook(table):
    return Outlook().step(History(MARKET, table), DAY)


def test_it_covers_every_quarter_of_thirty_days_across_a_clock_change():
    market, day = replace(MARKET, resolution="15min"), date(2024, 10, 10)
    load = simulate(market.timezone, day - timedelta(days=30), day, "15min")[["load"]]
    made = Outlook().step(History(market, load), day)
    assert made.times[0] == market.moment(day)
    assert made.quantiles.shape == (30 * 96 + 4, 99)
    assert (np.diff(made.quantiles) >= 0).all()
    assert (np.diff(made.point[24:28]) > 0).all()  # the morning's rise, within one hour
    assert made.details["emd_qrf"]["lacked"] == ("temperature",)


def test_it_reads_only_what_was_known_that_night(table, first_outlook):
    def outlook_with_more_load(since):
        changed = table.copy()
        changed.loc[since:, ["load", "temperature"]] *= 1.03
        return Outlook().step(History(MARKET, changed), DAY).quantiles

    yesterday = MARKET.moment(DAY - timedelta(days=1))
    assert np.array_equal(outlook_with_more_load(yesterday), first_outlook.quantiles)
    earlier = outlook_with_more_load(yesterday - timedelta(days=1))
    assert not np.array_equal(earlier, first_outlook.quantiles)


def test_going_back_forgets_what_later_days_taught(table, first_outlook):
    outlook, history = Outlook(), History(MARKET, table)
    outlook.step(history, DAY + timedelta(days=5))
    restored = pickle.loads(pickle.dumps(outlook))
    assert np.array_equal(restored.step(history, DAY).quantiles, first_outlook.quantiles)


def test_the_backtest_scores_each_day_as_forecast_thirty_days_ahead(first_outlook):
    first = DAY + timedelta(days=29)
    last = first + timedelta(days=6)
    longer = simulate(MARKET.timezone, DAY - timedelta(days=36), last)
    frame = backtest_outlook(MARKET, longer, first, last)
    assert frame.index.equals(MARKET.intervals(first, last))
    assert np.array_equal(frame["forecast"][:24], first_outlook.point[-24:])
    assert score(frame)["mape"] < 0.06


def test_a_backtest_that_starts_too_early_says_so(table):
    with pytest.raises(NotEnoughHistory, match="Start later"):
        backtest_outlook(MARKET, table, DAY, DAY)
