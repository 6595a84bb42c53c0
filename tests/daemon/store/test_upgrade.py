"""Values that were stored before they had an origin."""

import json

import pricecast_migrations
import pytest
from alembic import command
from alembic.config import Config

from pricecast_daemon.store.database import migrate
from tests.support.desk import FILES, PAST, Desk, prices
from tests.support.site import DAY


@pytest.fixture
def desk(tmp_path, empty_database):
    """One pull of two sources, in which the worse answered first, and a revision an hour later."""
    settings = Config(attributes={"url": empty_database.url})
    settings.set_main_option("script_location", pricecast_migrations.__path__[0])
    command.upgrade(settings, "0002")
    desk = Desk(tmp_path, empty_database)
    desk.sources(FILES, {"kind": "files", "path": "worse/*.csv", "name": "worse"})
    fingerprints = [each.fingerprint("Europe/Berlin") for each in desk.config.markets["m"].sources]
    empty_database.rows("""
        INSERT INTO pricecast.markets (name, timezone, currency) VALUES ('m', 'Europe/Berlin', '');
        INSERT INTO pricecast.sources (market_id, name) VALUES (1, 'files'), (1, 'worse')
    """)
    for source, name, level, clock in (
        (2, "worse/a.csv", 30, "06:00:00"),
        (1, "data/价格.csv", 10, "06:00:02"),
        (1, "data/\udcb8.csv", 20, "07:00:00"),
    ):
        table, at = prices(level), f"{DAY.replace(day=10)} {clock}Z"
        mark = f"1 2 3 {fingerprints[source - 1]} {'0' * 16}"
        statement = "INSERT INTO pricecast.batches VALUES (%s, %s, %s, '{}', %s)"
        empty_database.rows(statement, source, json.dumps(name), mark, at)
        statement = (
            "INSERT INTO pricecast.observations VALUES (DEFAULT, %s, 'price', %s, %s, %s, %s)"
        )
        arrays = table.index.as_unit("s").asi8.tolist(), table["price"].tolist()
        empty_database.rows(statement, source, PAST, at, *arrays)
    migrate(empty_database.url)
    return desk


def test_they_get_their_origin_and_their_pull_and_none_is_withdrawn(desk):
    origins = "SELECT origin FROM dispatch.observations GROUP BY receipt, origin ORDER BY receipt"
    assert desk.database.column(origins) == ["worse/a.csv", "data/价格.csv", None]
    desk.write("b.csv", prices(20)).pull()
    assert (desk.seen(), desk.known(), desk.changes(), desk.note()) == (10, 20, [], "")


def test_a_time_zone_that_is_corrected_with_the_upgrade_is_noticed(desk):
    desk.sources(FILES | {"timezone": "UTC"})
    desk.write("价格.csv", prices(10).tz_convert("Europe/Berlin").tz_localize(None)).pull()
    assert desk.changes() == [("reread", 48, 0)]
