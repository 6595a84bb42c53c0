import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.store.database import migrate

ROOT = Path(__file__).parents[3]
VIEWS = "SELECT viewname FROM pg_views WHERE schemaname = 'dispatch' ORDER BY 1"


def test_alembic_run_twice_at_once_builds_what_the_commands_build(
    database, empty_database, tmp_path, monkeypatch
):
    config = tmp_path / "pricecast.toml"
    config.write_text(f"""
        database.url = "{empty_database.url}"
        markets.de = {{timezone = "UTC", sources = [{{kind = "files", path = "x.csv"}}]}}
    """)
    monkeypatch.setenv("PRICECAST_CONFIG", str(config))
    command = [sys.executable, "-m", "alembic", "upgrade", "head"]
    both = [subprocess.Popen(command, cwd=ROOT) for _ in range(2)]
    assert [process.wait() for process in both] == [0, 0]
    assert "price_forecast" in empty_database.column(VIEWS)
    assert empty_database.column(VIEWS) == database.column(VIEWS)


def test_every_view_and_column_has_a_comment_and_can_be_read(database):
    assert not database.rows("""
        SELECT c.relname, a.attname FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
        WHERE c.relnamespace = 'dispatch'::regnamespace
            AND (obj_description(c.oid) IS NULL OR col_description(c.oid, a.attnum) IS NULL)
    """)
    for view in database.column(VIEWS):
        assert database.rows(f"SELECT market FROM dispatch.{view}") == []


def test_an_owner_who_is_no_superuser_can_migrate(postgres):
    postgres.rows("CREATE ROLE plain_owner LOGIN")
    fresh = postgres.create("template0", "owned")
    postgres.rows("ALTER DATABASE owned OWNER TO plain_owner")
    postgres.rows("ALTER ROLE pricecast_staff RENAME TO hidden_staff")
    try:
        migrate(fresh.url + "&options=-crole%3Dplain_owner")
    finally:
        postgres.rows("ALTER ROLE hidden_staff RENAME TO pricecast_staff")
    owners = "SELECT DISTINCT viewowner FROM pg_views WHERE schemaname = 'dispatch'"
    assert fresh.column(owners) == ["plain_owner"]


def test_a_database_from_a_newer_version_is_refused(database):
    database.rows("UPDATE pricecast.alembic_version SET version_num = '9999'")
    with pytest.raises(PricecastError, match="newer version"):
        migrate(database.url)


def test_a_forecast_made_after_its_auction_cannot_be_stored_as_live(database):
    database.rows(
        "INSERT INTO pricecast.markets (name, timezone, currency) VALUES ('m', 'UTC', '')"
    )
    with pytest.raises(psycopg.errors.CheckViolation):
        database.rows("""
            INSERT INTO pricecast.issues (market_id, delivery_day, revision, mode, is_current,
                issued_at, created_at, auction_at, minutes, digest)
            VALUES (1, '2025-01-02', 1, 'live', true, '2025-01-01 13:00Z', now(),
                '2025-01-01 12:00Z', 60, '')
        """)
