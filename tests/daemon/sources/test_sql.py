import socket
import sqlite3
from contextlib import closing

import pytest

from pricecast.errors import PricecastError

from .puller import BERLIN, Puller, assert_same, day, made_up

TRUTH = made_up("2024-10-01", "2025-03-11", "1h")[["price", "load"]]
WINDOW = "WHERE ts >= :start AND ts < :end"


@pytest.fixture
def sqlite(tmp_path):
    """Local times as text, so the doubled hour is there twice."""
    stamps = TRUTH.index.tz_convert(BERLIN).strftime("%Y-%m-%dT%H:%M")
    with closing(sqlite3.connect(tmp_path / "ems.db")) as connection:
        TRUTH.assign(ts=stamps).to_sql("readings", connection, index=False)

    def puller(query, url="sqlite:///ems.db"):
        return Puller(tmp_path, kind="sql", url=url, query=query, since=day("2024-10-01"))

    return puller


@pytest.fixture
def postgresql(empty_database):
    empty_database.rows(
        "CREATE TABLE readings AS SELECT ts, 1.5::numeric AS eur FROM generate_series("
        "timestamptz '2025-03-01 00:00+01', '2025-03-11 23:00+01', '1 hour') ts"
    )

    def puller(query, **more):
        url = empty_database.url
        return Puller(kind="sql", url=url, query=query, since=day("2025-03-01"), **more)

    return puller


def test_a_column_a_series_in_local_time_is_read_across_a_clock_change(sqlite):
    puller = sqlite(f"SELECT ts AS time, price, load AS LOAD FROM readings {WINDOW}").pull()
    assert_same(puller.table, TRUTH)
    assert not puller.problems
    assert len(puller.pull().batches) == 1


def test_a_row_a_value_is_read(sqlite):
    query = (
        f"SELECT ts AS time, 'price' AS series, price AS value FROM readings {WINDOW} "
        f"UNION ALL SELECT ts, 'load', load FROM readings {WINDOW}"
    )
    assert_same(sqlite(query).pull().table, TRUTH)


def test_a_daily_series_leaves_no_day_pending(sqlite):
    gas = "CASE WHEN ts LIKE '%T00:00' THEN 30 END AS gas"
    puller = sqlite(f"SELECT ts AS time, price, {gas} FROM readings {WINDOW}").pull()
    assert puller.table["gas"].count() == 162
    assert not puller.problems


def test_postgresql_timestamps_and_decimals_are_read(postgresql):
    query = f"SELECT ts AS time, eur AS price FROM readings {WINDOW} AND 'a' LIKE '%'"
    table = postgresql(query).pull().table
    assert table.index.equals(TRUTH.index[-11 * 24 :])
    assert set(table["price"]) == {1.5}


def test_a_query_cannot_write_to_postgresql(postgresql, empty_database):
    empty_database.rows(
        "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM readings; SELECT 1'"
    )
    with pytest.raises(PricecastError, match="read-only"):
        postgresql(f"SELECT ts AS time, wipe() AS price FROM readings {WINDOW}").pull()
    assert empty_database.value("SELECT count(*) FROM readings") == 11 * 24


def test_a_query_cannot_write_to_sqlite(sqlite):
    with pytest.raises(PricecastError, match="readonly"):
        sqlite(f"DELETE FROM readings {WINDOW}").pull()


def test_a_slow_query_times_out(postgresql):
    query = f"SELECT ts AS time, eur AS price FROM readings, pg_sleep(20) {WINDOW}"
    with pytest.raises(PricecastError, match=r"did not answer within 0\.2 s"):
        postgresql(query, timeout=0.2).pull()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("ts, price", "Name one of them time"),
        ("ts AS time, price * 2", "not a series name"),
        ("ts AS time, 'north' AS node", "node holds more than numbers"),
        ("'01/02/2025' AS time, price", "holds '01/02/2025'"),
        ("substr(ts, 1, 10) AS time, price", "several values of price"),
        ("'2025-03-30 02:30' AS time, price", "clocks skip"),
    ],
)
def test_rows_that_cannot_be_read_are_explained(sqlite, columns, message):
    puller = sqlite(f"SELECT {columns} FROM readings {WINDOW}").pull()
    assert message in puller.broken
    assert puller.table.empty


def test_a_query_that_finds_nothing_is_broken(sqlite):
    puller = sqlite(f"SELECT ts AS time, price FROM readings {WINDOW} AND 0").pull()
    assert "Check the query's conditions" in puller.broken


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("sqlite:///lost.db", "There is no database"),
        ("nosuch://me:hush@127.0.0.1/ems", "driver .* is not installed"),
        ("me hush", "not of the form"),
        ("postgresql://me:{secret:EMS_PASSWORD}@127.0.0.1:PORT/ems", "query failed: connection"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(sqlite, monkeypatch, url, message):
    monkeypatch.setenv("EMS_PASSWORD", "hush@now")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = url.replace("PORT", str(deaf.getsockname()[1]))
        with pytest.raises(PricecastError, match=message) as failure:
            sqlite(f"SELECT 1 {WINDOW}", url).pull()
    assert "hush" not in str(failure.value)
