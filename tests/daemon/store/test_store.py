from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pricecast_daemon.config.settings import MarketConfig
from pricecast_daemon.sources.merge import merge_sources
from pricecast_daemon.sources.protocol import Batch, Problem
from pricecast_daemon.store.batches import Receipt, write_batch
from pricecast_daemon.store.database import transaction
from pricecast_daemon.store.issues import write_issue
from pricecast_daemon.store.markets import read_market, register, source_ids
from pricecast_daemon.store.observations import read_marks, read_received, record_pull
from pricecast_daemon.store.repairs import write_actuals
from pricecast_daemon.store.scoring import score_issues
from tests.support.forecasts import BERLIN, DAY, day_forecast

NOW = datetime(2025, 1, 5, tzinfo=UTC)
SETTINGS = MarketConfig(
    timezone="Europe/Berlin",
    sources=[{"kind": "files", "path": name, "name": name} for name in ("standby", "main")],
    series={"price": {"fallback": "standby"}},
)


@pytest.fixture
def db(database):
    with transaction(database.url) as db:
        yield db


def store(db, source, freq="1h", market="de", **series):
    market_id = register(db, market, SETTINGS)
    table = pd.DataFrame(series, dtype=float)
    table.index = pd.date_range("2025-01-01 22:00Z", periods=len(table), freq=freq, name="time")
    batch = Batch("file", "mark", table)
    return write_batch(
        db, Receipt(source_ids(db, market_id)[source], NOW, SETTINGS.timezone), batch
    )


def read(db, series, market="de"):
    received = read_received(db, register(db, market, SETTINGS))
    readings = merge_sources(received, SETTINGS).readings[series]
    return readings.values[np.argsort(readings.starts)].tolist()


def test_the_same_values_again_change_nothing(db):
    assert store(db, "main", price=[0.1, 1 / 3, np.inf]) == 3
    version = read_market(db, 1).data_version
    assert store(db, "main", price=[0.1, 1 / 3, np.inf]) == 0
    assert read_market(db, 1).data_version == version
    assert read(db, "price") == [0.1, 1 / 3, np.inf]


def test_a_revision_counts_and_the_earlier_value_is_kept(database):
    with transaction(database.url) as db:
        for prices in ([1, 2, 3], [None, 5, 3], [None, 2]):
            store(db, "main", price=prices)
        assert read(db, "price") == [1, 2, 3]
    kept = """
        SELECT value, source, received_at FROM dispatch.observations
        WHERE local_time = '2025-01-02 00:00' AND delivery_day = '2025-01-02' ORDER BY receipt
    """
    assert database.rows(kept) == [(value, "main", NOW) for value in (2, 5, 2)]


def test_a_fallback_fills_only_whole_hours_that_the_primary_lacks(db):
    store(db, "main", price=[1, None], load=[1, 1])
    store(db, "standby", "30min", price=[7, 7, 8, 9], load=[6, 6, 6, 6])
    assert read(db, "price") == [1, 8, 9]
    assert read(db, "load") == [6, 6, 6, 6]  # here it is simply the earlier source
    store(db, "main", price=[1, 2])
    assert read(db, "price") == [1, 2]


def test_markets_share_a_database_whatever_their_names(db):
    odd = "x'; DROP TABLE pricecast.markets; -- %s :id"
    store(db, "main", price=[1])
    store(db, "main", market=odd, **{odd: [2]})
    assert (read(db, "price"), read(db, odd, market=odd)) == ([1], [2])


def test_a_file_name_or_a_fault_that_is_not_valid_text_is_stored(database):
    name = b"\xb8\xca.csv".decode(errors="surrogateescape")
    with transaction(database.url) as db:
        market_id = register(db, "de", SETTINGS)
        source = source_ids(db, market_id)["main"]
        write_batch(db, Receipt(source, NOW, "UTC"), Batch(name, "mark", pd.DataFrame()))
        assert read_marks(db, source)[0] == {name: "mark"}
        record_pull(db, market_id, source, [Problem(name, f"{name}:\0bad")], NOW, timedelta())
    error = "SELECT last_error FROM dispatch.health WHERE name = 'main'"
    assert database.value(error) == "??.csv: bad"


def test_a_forecast_that_cannot_be_stored_whole_leaves_nothing(database):
    result = day_forecast()
    broken = replace(result, load=replace(result.load, point=result.load.point * np.nan))
    with pytest.raises(Exception, match="finite"), transaction(database.url) as db:
        write_issue(db, register(db, "de", SETTINGS), BERLIN, broken, "replay", NOW, NOW)
    assert not database.rows("SELECT 1 FROM dispatch.price_forecast")


def test_an_hourly_forecast_is_scored_on_whole_hours_of_quarters_and_again_after_a_revision(
    database,
):
    quarters = replace(BERLIN, resolution="15min")
    prices = pd.Series(np.tile([10.0, 20, 30, 40], 24), quarters.intervals(DAY), name="price")
    prices.iloc[1] = np.nan
    actuals = "SELECT actual FROM dispatch.price_forecast ORDER BY interval_start"
    for factor in (1, 2):
        with transaction(database.url) as db:
            market_id = register(db, "de", SETTINGS)
            write_issue(db, market_id, BERLIN, day_forecast(), "replay", NOW, NOW)
            write_actuals(db, market_id, quarters, (factor * prices).to_frame())
            score_issues(db, market_id)
        assert database.column(actuals) == [None] + [25 * factor] * 23
    assert database.value("SELECT intervals FROM dispatch.replay_accuracy WHERE issued") == 23
