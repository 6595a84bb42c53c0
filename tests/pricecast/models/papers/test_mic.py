import numpy as np
import pandas as pd
import pytest

from benchmarks.data import read_table
from pricecast.data.history import History
from pricecast.models.papers.mic import mic
from pricecast.models.papers.selection import candidates, select
from tests.pricecast.conftest import DAY, MARKET
from tests.support.shared import shared_file

X = np.linspace(-1, 1, 200)


@pytest.mark.parametrize("y", [X, -(X**3), X**2, np.sin(7 * X)])
def test_any_noiseless_function_scores_one(y):
    assert mic(X, y) == pytest.approx(1, abs=0.01)


def test_noise_scores_low_and_a_constant_zero():
    assert mic(X, np.random.default_rng(0).random(200)) < 0.3
    assert mic(X, np.ones(200)) == 0


def test_daily_values_agree_with_minepy():
    reference = pd.read_csv(shared_file("reference/mic_spain_2018.csv"), index_col="day")
    shared_file("markets/spain.csv")
    spain = read_table("markets/spain.csv").tz_convert("Europe/Madrid").loc["2018"]
    groups = candidates(spain.columns, "price")
    for day, expected in reference.iloc[::6].iterrows():
        hours = spain.loc[day].dropna()
        if len(hours) == 24:
            totals = [hours[list(groups[name])].sum(axis=1).round(6) for name in expected.index]
            found = [mic(hours["price"].to_numpy(), total.to_numpy()) for total in totals]
            assert found == pytest.approx(expected.to_list(), abs=1e-5), day


def test_generation_is_merged_by_kind_and_forecasts_are_no_candidates():
    series = ["price", "load", "wind_forecast", "generation_hard_coal", "generation_gas"]
    assert candidates([*series, "generation_wind_offshore", "generation_waste"], "price") == {
        "load": ("load",),
        "thermal": ("generation_gas", "generation_hard_coal"),
        "clean": ("generation_wind_offshore",),
        "generation_waste": ("generation_waste",),
    }


def test_an_input_is_kept_only_if_it_is_strong_on_most_days(table):
    price = table["price"]
    noise = np.random.default_rng(0).random(len(table))
    now_and_then = np.where(table.index.day % 3 == 0, price, noise)
    inputs = pd.DataFrame({"price": price, "tied": -(price**3), "loose": now_and_then})
    known = History(MARKET, inputs).as_of(MARKET.train_at(DAY))
    assert select(known, "price", DAY) == {"tied": ("tied",)}
