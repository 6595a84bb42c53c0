"""The PostgreSQL installations that tests tell apart."""

import pytest

from pricecast_daemon.store.programs import servers


def released_server():
    """What release 1e434d8 ran its embedded database with."""
    return next(server for server in servers() if server.bundled and server.major == 16)


def system_server():
    for server in servers():
        if not server.bundled:
            return server
    return pytest.skip("the system has no PostgreSQL server")


def configure(folder, settings=""):
    """The least that a command needs."""
    market = '[markets.m]\ntimezone = "UTC"\nsources = [{kind = "files", path = "m.csv"}]'
    (folder / "pricecast.toml").write_text(f"{settings}\n{market}")
