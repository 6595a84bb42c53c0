import configparser
import re
import shutil
import subprocess
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from pricecast_daemon.config.settings import load_config
from pricecast_daemon.store.clients import find_client
from pricecast_daemon.store.database import migrate

DEPLOY = Path(__file__).parents[1] / "deploy"
needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@needs_systemd
def test_systemd_has_no_complaint_about_the_units():
    units = [*DEPLOY.glob("*.service"), *DEPLOY.glob("*.timer")]
    assert len(units) == 3
    assert "pricecast" not in analyze("verify", *units)


@needs_systemd
@pytest.mark.parametrize("unit", ["pricecast.service", "pricecast-status.service"])
def test_the_units_expose_little(unit):
    rating = analyze("security", "--offline=true", DEPLOY / unit)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", rating)[1]) <= 2.0


def test_the_example_config_keeps_its_state_where_the_unit_may_write():
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(DEPLOY / "pricecast.service")
    config = load_config(DEPLOY / "pricecast.toml")
    assert config.state_dir == Path("/var/lib", unit["Service"]["StateDirectory"])


def test_staff_log_in_and_can_read_every_dispatch_view_but_nothing_else(empty_database):
    admin = empty_database
    # The usual arrangement: the service's owner may not create roles, so roles.sql does it.
    admin.rows("CREATE ROLE modest_owner LOGIN")
    admin.rows(
        f"GRANT CREATE ON DATABASE {admin.value('SELECT current_database()')} TO modest_owner"
    )
    owner = make_conninfo(admin.url, user="modest_owner")
    migrate(owner)
    admin.rows("REVOKE ALL ON SCHEMA dispatch FROM pricecast_staff")
    admin.rows("REVOKE ALL ON ALL TABLES IN SCHEMA dispatch FROM pricecast_staff")
    script = ["-Xq", "--set=ON_ERROR_STOP=1", "--file", DEPLOY / "roles.sql"]
    subprocess.run([*find_client("psql", admin.url).command, *script], check=True)
    admin.rows("CREATE ROLE ann_of_dispatch LOGIN IN ROLE pricecast_staff")
    with psycopg.connect(owner) as connection:
        connection.execute("CREATE VIEW dispatch.added_later AS SELECT name FROM pricecast.markets")

    views = admin.column("SELECT viewname FROM pg_views WHERE schemaname = 'dispatch'")
    tables = admin.column("SELECT tablename FROM pg_tables WHERE schemaname = 'pricecast'")
    assert {"price_forecast", "warnings", "added_later"} <= set(views)
    forbidden = [
        *(f"SELECT * FROM pricecast.{table}" for table in tables),
        "DELETE FROM dispatch.added_later",
        "CREATE TABLE dispatch.mine ()",
    ]
    with psycopg.connect(admin.url, user="ann_of_dispatch", autocommit=True) as ann:
        for view in views:
            ann.execute(f"SELECT * FROM dispatch.{view}")
        for statement in forbidden:
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                ann.execute(statement)
