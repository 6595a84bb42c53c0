"""A real PostgreSQL: one server for each test process, and a fresh database for each test."""

import itertools
import signal
import sys
from contextlib import nullcontext
from urllib.parse import urlsplit

import psycopg
import pytest
from psycopg.rows import namedtuple_row

from pricecast_daemon.cli import main
from pricecast_daemon.store.embedded import EmbeddedServer

# These start first, so that no core is left alone with a slow file at the end.
SLOW_PLACES = ("tests/test_", "tests/faults/", "tests/promises/", "tests/pricecast/models/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW_PLACES))


class Database:
    def __init__(self, url):
        self.url = url

    def rows(self, statement, *parameters):
        with psycopg.connect(self.url, autocommit=True, row_factory=namedtuple_row) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else []

    def column(self, statement, *parameters):
        return [row[0] for row in self.rows(statement, *parameters)]

    def value(self, statement, *parameters):
        (value,) = self.column(statement, *parameters)
        return value


class Postgres(Database):
    numbers = itertools.count()

    def create(self, template="migrated", name=None):
        name = name or f"test_{next(self.numbers)}"
        self.rows(f"CREATE DATABASE {name} TEMPLATE {template}")
        return Database(urlsplit(self.url)._replace(path=f"/{name}").geturl())


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    from pricecast_daemon.store.database import migrate

    with EmbeddedServer(tmp_path_factory.mktemp("server")) as server:
        postgres = Postgres(server.url)
        postgres.rows("ALTER SYSTEM SET fsync = off")
        postgres.rows("SELECT pg_reload_conf()")
        migrate(postgres.create("template0", "migrated").url)
        yield postgres


@pytest.fixture
def database(postgres):
    """Migrated, with no rows."""
    return postgres.create()


@pytest.fixture
def empty_database(postgres):
    return postgres.create("template0")


@pytest.fixture(scope="session")
def executor():
    """Worker processes that are started once, since each takes seconds to import the models."""
    from pricecast_daemon.runtime.cluster import make_executor

    with make_executor(workers=1) as executor:
        yield executor


@pytest.fixture
def pricecast(tmp_path, monkeypatch, capfd, executor):
    """Runs a command in this process, and returns its exit status or message, and its output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PRICECAST_CONFIG", raising=False)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("pricecast_daemon.cli.cycle.workers", lambda cores: nullcontext(executor))

    def pricecast(*arguments):
        monkeypatch.setattr(sys, "argv", ["pricecast", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed, pricecast.stderr = capfd.readouterr()
        return ended.value.code, printed

    return pricecast
