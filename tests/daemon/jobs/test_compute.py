"""The models' work, as a worker does it."""

from functools import partial

import numpy as np

from pricecast.data.readings import readings_of
from pricecast.forecaster import Forecaster
from pricecast_daemon.config.settings import LimitsConfig
from pricecast_daemon.jobs.compute import ModelTask
from pricecast_daemon.runtime.isolation import Guard
from pricecast_daemon.sources.merge import MarketData
from tests.support.markets import DAY, cheap_market, table_until


def test_members_trained_side_by_side_give_the_numbers_of_one_process(monkeypatch):
    monkeypatch.setattr("pricecast.ensemble.member.WARM_UP_DAYS", 6)
    monkeypatch.setattr("pricecast_daemon.jobs.compute.Guard", partial(Guard, cores=lambda: 3))
    members = ("naive", "linear", "kernel")
    market = cheap_market(price_members=members, load_members=members)
    data = MarketData(market, readings_of(table_until(days=45)))
    _, spread = ModelTask(data, DAY, LimitsConfig(memory_mb=500), saved=b"").forecast()
    alone = Forecaster(market).step(MarketData(market, data.readings).history, DAY)
    assert set(spread.price.members) == set(spread.load.members) == set(members)
    assert np.array_equal(spread.price.quantiles, alone.price.quantiles)
    assert np.array_equal(spread.load.quantiles, alone.load.quantiles)
