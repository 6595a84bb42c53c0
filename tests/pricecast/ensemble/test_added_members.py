"""Members beyond the default ones: what weight they earn, and when they rest."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import pricecast
from pricecast.data.history import History
from pricecast.ensemble import resting
from pricecast.ensemble.weights import member_weights
from pricecast.forecaster import Forecaster
from pricecast.models.papers.esn import Esn
from pricecast.models.protocol import Prediction
from tests.pricecast.conftest import DAY, MARKET

AGES = np.arange(100.0, 0, -1)
LAST_ADDED = np.array([False, False, True])


def noises():
    return np.random.default_rng(0).normal(size=(4, 100, 24))


def test_an_added_member_with_a_short_record_leaves_the_others_weights_alone():
    first, second, other, _ = noises()
    second[-28:] *= 3
    added = first + other
    added[:-28] = np.nan
    alone = member_weights(np.array([first, second]), AGES, LAST_ADDED[:2])
    weights = member_weights(np.array([first, second, 2 * added]), AGES, LAST_ADDED)
    assert weights == pytest.approx([*alone, 0])


def test_a_few_lucky_days_earn_little_and_a_long_run_of_them_much():
    first, second, own, _ = noises()
    lucky = np.where(AGES[:, None] <= 3, own / 10, np.nan)
    assert member_weights(np.array([first, second, lucky]), AGES, LAST_ADDED)[2] < 0.3
    assert member_weights(np.array([first, second, own / 10]), AGES, LAST_ADDED)[2] > 0.85


def test_a_member_rests_after_eight_weeks_without_weight_and_wakes_with_any():
    idleness = resting.Idleness()
    days = [DAY + timedelta(days=n) for n in (0, 55, 56, 57, 58)]
    states = [
        idleness.resting(day, {"esn": weight})
        for day, weight in zip(days, (0, 0, 0.001, 0.02, 0), strict=True)
    ]
    assert states == [(), (), ("esn",), (), ()]


def test_a_resting_member_trains_less_often_and_still_forecasts(table, monkeypatch):
    trained = []
    monkeypatch.setattr(resting, "IDLE_DAYS", 1)
    monkeypatch.setattr(Esn, "fit", lambda _, known, day: trained.append(("fit", day)))
    monkeypatch.setattr(Esn, "refresh", lambda _, known, day: trained.append(("refresh", day)))
    monkeypatch.setattr(Esn, "predict", lambda _, known, day: Prediction(np.full(24, 9e3)))
    market = replace(MARKET, price_members=("naive", "esn"))
    history, forecaster = History(market, table[["price"]]), Forecaster(market, ["price"])
    days = [DAY + timedelta(days=n) for n in range(-8, 9)]
    made = [forecaster.step(history, day, reasons=False).price for day in days]
    assert [each.resting for each in made[:2]] == [(), ("esn",)]
    assert "esn" in made[-1].members
    [(first, night), (second, next_night)] = (each for each in trained if each[1] > days[1])
    assert (first, second, (next_night - night).days) == ("refresh", "refresh", 7)


def test_forecast_names_a_member_that_it_leaves_out_or_waits_for_it(table):
    members = "naive", "vmd_cnn_bilstm"
    market = replace(MARKET, price_members=members, models={members[1]: {"epochs": 1}})
    prices = table[["price"]][MARKET.moment(DAY - timedelta(days=24)) :]
    with pytest.warns(UserWarning, match="vmd_cnn_bilstm is not in the price.*train_slow=True"):
        assert tuple(pricecast.forecast(market, prices, DAY).price.members) == ("naive",)
    waited = pricecast.forecast(market, prices, DAY, train_slow=True).price
    assert tuple(waited.members) == members
    assert list(waited.insights) == ["vmd_cnn_bilstm"]
    with pytest.warns(UserWarning, match="vmd_cnn_bilstm is not in the price.*needs 21 days"):
        pricecast.forecast(market, prices[24 * 10 :], DAY, train_slow=True)


def test_forecast_names_a_member_that_cannot_start_from_an_early_price(table):
    rules = {"roles": {"exaa": "early_price"}, "published": {"exaa": "D-1 09:00"}}
    market = replace(MARKET, price_members=("naive", "esn"), **rules)
    prices = table[["price"]].assign(exaa=table["price"] + 1)
    with pytest.warns(UserWarning, match="esn is not in the price forecast.*early price"):
        pricecast.forecast(market, prices[MARKET.moment(DAY - timedelta(days=24)) :], DAY)
