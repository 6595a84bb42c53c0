from datetime import date

import numpy as np
import pandas as pd
import pytest

from benchmarks.data import read_table
from pricecast.data.history import History
from pricecast.market import Market
from pricecast.models.papers.inputs import candidates
from pricecast.models.papers.mic import mic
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
    known = History(Market(timezone="Europe/Madrid"), spain.loc["2018-01"])
    found = candidates(known, "price", date(2018, 1, 31))
    groups = {name: each.series for name, each in found.items()}
    for day, expected in reference.iloc[::6].iterrows():
        hours = spain.loc[day].dropna()
        if len(hours) == 24:
            totals = [hours[list(groups[name])].sum(axis=1).round(6) for name in expected.index]
            found = [mic(hours["price"].to_numpy(), total.to_numpy()) for total in totals]
            assert found == pytest.approx(expected.to_list(), abs=1e-5), day
