"""The benchmark's best result is no leak: it does not move when the future is taken away."""

import numpy as np
import pandas as pd

from benchmarks.data import read_table
from pricecast import Market, forecast
from tests.support.shared import shared_file


def test_a_benchmark_forecast_is_the_same_without_the_days_own_prices():
    shared_file("markets/lago_de.csv")
    market = Market(timezone="UTC", country="DE", price_members=("linear", "kernel"))
    whole = read_table("markets/lago_de.csv").loc["2014-12-01":]
    known = whole.loc[:"2016-01-04"].copy()
    known.loc["2016-01-04", "price"] = np.nan
    frames = [forecast(market, table, "2016-01-04").price.to_frame() for table in (whole, known)]
    pd.testing.assert_frame_equal(*frames, check_exact=True)
