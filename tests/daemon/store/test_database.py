"""A job's transactions share the connection that it holds."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pricecast_daemon.store.database import DatabaseError, holding, lock, query, transaction


def session(url):
    with transaction(url) as db:
        return query(db, "SELECT pg_backend_pid()").scalar_one()


def test_only_the_same_thread_and_database_share_it_and_one_at_a_time(database, empty_database):
    with holding(database.url), ThreadPoolExecutor() as threads:
        held = session(database.url)
        assert session(database.url) == held
        assert threads.submit(session, database.url).result() != held
        assert session(empty_database.url) != held
        with transaction(database.url):
            assert session(database.url) != held
    assert session(database.url) != held


def test_a_failed_transaction_is_undone_and_the_lock_stays_held(database):
    database.rows("CREATE TABLE numbers (n int)")
    with lock(database.url, "work", wait=False):
        with pytest.raises(DatabaseError, match="division"), transaction(database.url) as db:
            query(db, "INSERT INTO numbers VALUES (1); SELECT 1 / 0")
        with transaction(database.url) as db:
            query(db, "INSERT INTO numbers VALUES (2)")
        assert database.column("SELECT n FROM numbers") == [2]
        with lock(database.url, "other", wait=False) as held:
            assert held
        with lock(database.url, "work", wait=False) as held:
            assert not held


def test_work_that_outlasts_its_connection_is_still_stored(database):
    with holding(database.url):
        lost = session(database.url)
        assert database.value("SELECT pg_terminate_backend(%s, 60000)", lost)
        assert session(database.url) != lost
