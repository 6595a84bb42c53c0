"""What keeps nights flat and backtests quick changes no number that it should not."""

import os
from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest

from pricecast.data.history import History
from pricecast.ensemble.calibration import Calibrator
from pricecast.ensemble.member import Member
from pricecast.errors import PricecastError
from pricecast.evaluation.backtest import replay
from pricecast.forecaster import Forecaster
from pricecast.market import days_between
from pricecast.models import MODELS
from pricecast.models.kernel import Kernel
from pricecast.models.linear import Linear
from pricecast.models.naive import Naive
from pricecast.models.protocol import Prediction
from pricecast.models.trees import Trees
from pricecast.outlook.days import Outlook
from tests.support.markets import DAY, cheap_market, table_until
from tests.support.waiting import eventually

FIRST = DAY - timedelta(days=6)
WITH_TREES = cheap_market(price_members=("naive", "trees"), models={"trees": {"rounds": 5}})


@pytest.fixture(autouse=True)
def short_warm_up(monkeypatch):
    monkeypatch.setattr("pricecast.ensemble.member.WARM_UP_DAYS", 4)


@pytest.fixture
def fits(monkeypatch):
    """The night and target of each fit, by models that do nothing else."""
    seen = []

    def fit(self, known, day):
        seen.append((known.issue_day(day), type(self), self.target))

    def predict(self, known, day):
        return Prediction(Naive(self.target).predict(known, day).point)

    for model in (Trees, Kernel, Linear):
        monkeypatch.setattr(model, "fit", fit)
        monkeypatch.setattr(model, "refresh", lambda *_: None)
        monkeypatch.setattr(model, "predict", predict)
    return seen


def test_members_that_began_together_retrain_on_different_nights(fits):
    members = ("trees", "kernel")
    market = cheap_market(
        price_members=members, load_members=members, models={"kernel": {"retrain_days": 28}}
    )
    history, forecaster = History(market, table_until(days=150)), Forecaster(market)
    forecaster.train(history, DAY - timedelta(days=31))
    fits.clear()
    for day in days_between(DAY - timedelta(days=13), DAY):
        forecaster.train(history, day)
    nights = Counter(night for night, model, _ in fits if model is not Linear)
    assert sorted(nights.values()) == [1, 1, 1, 1]


def test_one_later_lead_trains_each_night(fits):
    market = cheap_market(price_members=("linear",))
    history, outlook = History(market, table_until(days=60)[["price"]]), Outlook(market, 7)
    for day in days_between(DAY - timedelta(days=17), DAY):
        outlook.train(history, day)
    nights = Counter(night for night, *_ in fits if night >= FIRST - timedelta(days=1))
    assert sorted(nights.values()) == [1] * 6


def test_each_later_lead_learns_its_errors_on_a_night_of_its_own(monkeypatch):
    monkeypatch.setattr("pricecast.ensemble.calibration.FOREST_DAYS", 1)
    market = cheap_market(price_members=("naive",))
    history, outlook = History(market, table_until(days=60)[["price"]]), Outlook(market, 7)
    learn, learned = Calibrator.learn, []
    monkeypatch.setattr(Calibrator, "learn", lambda *given: learned.append(learn(*given)))
    counts = []
    for day in days_between(DAY - timedelta(days=14), DAY):
        learned.clear()
        outlook.train(history, day)
        counts.append(len(learned))
    assert sorted(counts[-7:]) == [0, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("first", days_between(DAY - timedelta(days=9), DAY - timedelta(days=3)))
def test_a_slow_member_retrains_on_its_night_whenever_the_market_began(fits, monkeypatch, first):
    monkeypatch.setitem(MODELS, "trees", replace(MODELS["trees"], slow=True))
    history = History(cheap_market(), table_until(days=130)[["price"]])
    member = Member("trees", "price")
    for day in days_between(first, first + timedelta(days=7)):
        member.train(history, day)
    _, (night, *_) = fits
    assert night.weekday() == MODELS["trees"].night


def test_a_price_backtest_trains_no_dear_load_model_and_equals_the_service(fits):
    market = cheap_market(price_members=("naive",), load_members=("naive", "trees"))
    history = History(market, table_until())
    replayed = replay(history, DAY, DAY, "price").intervals
    assert {(model, target) for _, model, target in fits} == {(Linear, "load")}
    served = Forecaster(market).step(history, DAY).price.to_frame()
    pd.testing.assert_frame_equal(replayed[served.columns], served, check_exact=True)


def test_a_backtest_on_several_cores_gives_the_numbers_of_one(monkeypatch):
    """With our own load as an input, and a member that fails on one day."""
    predict, asked_here = Trees.predict, []

    def faulty(self, known, day):
        asked_here.append(day)
        return 1 / 0 if day == DAY - timedelta(days=3) else predict(self, known, day)

    monkeypatch.setattr(Trees, "predict", faulty)
    history = History(WITH_TREES, table_until(days=40)[["price", "load"]])
    spread = replay(history, FIRST, DAY, "price", leads=[1, 2], parallel=True)
    assert not asked_here
    alone = replay(history, FIRST, DAY, "price", leads=[1, 2])
    pd.testing.assert_frame_equal(spread.intervals, alone.intervals, check_exact=True)
    pd.testing.assert_frame_equal(spread.days, alone.days, check_exact=True)


def test_a_backtest_trains_its_own_members_while_it_waits_for_the_others(monkeypatch, tmp_path):
    fit, begun = Trees.fit, tmp_path / "begun"
    monkeypatch.setattr(Naive, "fit", lambda *_: begun.touch())
    monkeypatch.setattr(Trees, "fit", lambda *given: eventually(begun.exists, 20) and fit(*given))
    history = History(WITH_TREES, table_until(days=40)[["price"]])
    spread = replay(history, FIRST, DAY, "price", parallel=True).intervals
    assert spread.equals(replay(history, FIRST, DAY, "price").intervals)


def test_a_lost_process_stops_the_backtest_and_is_not_taken_for_a_failed_member(monkeypatch):
    monkeypatch.setattr(Trees, "fit", lambda *_: os._exit(9))
    history = History(WITH_TREES, table_until(days=30)[["price"]])
    with pytest.raises(PricecastError, match="ended with status 9"):
        replay(history, FIRST, DAY, "price", parallel=True)
