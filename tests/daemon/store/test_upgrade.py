"""A cluster as release 1e434d8 made it keeps opening, and moves to a newer server."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.store import upgrade
from pricecast_daemon.store.cluster import Cluster
from pricecast_daemon.store.embedded import EmbeddedServer
from pricecast_daemon.store.programs import servers
from tests.conftest import Database
from tests.support.postgres import configure, released_server

STAFFS_OWN = """
    CREATE ROLE ann LOGIN PASSWORD 'hers';
    CREATE TABLE notes (id serial, note text);
    INSERT INTO notes (note) VALUES ('电价');
    ALTER TABLE notes OWNER TO ann;
    ALTER DATABASE postgres SET work_mem = '7MB';
    SELECT lo_from_bytea(7, 'large');
"""
KEPT = """
    SELECT note, tableowner, rolpassword, lo_get(7), nextval('notes_id_seq') > 1,
        current_setting('work_mem') AS work_mem, current_setting('fsync')
    FROM notes, pg_tables, pg_authid WHERE tablename = 'notes' AND rolname = 'ann'
"""
UPGRADE = """
import sys
from pathlib import Path
from pricecast_daemon.store.embedded import EmbeddedServer
EmbeddedServer(Path(sys.argv[1])).upgrade(int(sys.argv[2]))
"""


def look(state):
    with EmbeddedServer(state) as server:
        database = Database(server.url)
        return int(database.value("SHOW server_version_num")) // 10_000, database.rows(KEPT)


def folders(state):
    return {path.name for path in (state / "postgres").iterdir() if path.is_dir()}


@pytest.fixture(scope="module")
def newer():
    return next(server.major for server in servers() if server.major > 16)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    state = tmp_path_factory.mktemp("released")
    (state / "postgres").mkdir()
    Cluster(state / "postgres/data").create(released_server(), "--no-sync")
    with EmbeddedServer(state) as server:
        Database(server.url).rows(STAFFS_OWN)
        Database(server.url).rows("ALTER SYSTEM SET fsync = off")
    return state, look(state)[1]


@pytest.fixture
def kept(original):
    return original[1]


@pytest.fixture
def state(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "my 'own', $(false) 电价 folder")


def test_a_kill_in_the_middle_loses_nothing_and_a_second_try_moves_it_all(
    state, kept, newer, pricecast, tmp_path
):
    configure(tmp_path, f'state_dir = "{state}"')
    with EmbeddedServer(state):
        assert "in use" in pricecast("upgrade-database", "--to", newer)[0]
        before = json.loads(pricecast("status", "--json")[1])["database"]
    assert before["version"].startswith("16.")
    assert (before["kind"] == "bundled") == ("pixeltable" in before["programs"])

    # The worst moment: the command and pg_upgrade both die, and leave a server on the old data.
    pid_file, draft = state / "postgres/data/postmaster.pid", state / "postgres/draft"
    arguments = [sys.executable, "-c", UPGRADE, state, str(newer)]
    with subprocess.Popen(arguments, env=os.environ | {"TMPDIR": str(tmp_path.parent)}) as command:
        while not (draft.exists() and pid_file.exists()):
            assert command.poll() is None
            time.sleep(0.002)
        [pg_upgrade] = psutil.Process(command.pid).children()
        command.kill()
        os.killpg(pg_upgrade.pid, signal.SIGKILL)
    assert look(state) == (16, kept)
    assert folders(state) == {"data"}

    status, printed = pricecast("upgrade-database", "--to", newer)
    assert status == 0
    assert str(state / "postgres/old-16") in printed
    assert look(state) == (newer, kept)
    assert pricecast("sql", "--csv", "SELECT count(*) FROM price_forecast") == (0, "count\n0\n")

    # The way back.
    shutil.rmtree(state / "postgres/data")
    (state / "postgres/old-16").rename(state / "postgres/data")
    assert look(state) == (16, kept)


@pytest.mark.parametrize("renamed", [False, True])
def test_a_switch_that_was_cut_short_is_finished(state, kept, renamed):
    data = state / "postgres/data"
    data.rename(data.with_name(upgrade.UPGRADED))
    for name in ("old-15", "old-15.2" if renamed else "data"):
        data.with_name(name).mkdir()
        (data.with_name(name) / "PG_VERSION").write_text("15\n")
    assert look(state) == (16, kept)
    assert folders(state) == {"data", "old-15", "old-15.2"}


def test_what_pg_upgrade_refuses_is_named_and_the_cluster_stays(state, kept, newer):
    with EmbeddedServer(state) as server:
        Database(server.url).rows("CREATE TABLE awkward (function regproc)")
    with pytest.raises(PricecastError, match=r"stays on PostgreSQL 16.*upgrade-reports"):
        EmbeddedServer(state).upgrade(newer)
    assert any("awkward" in path.read_text() for path in state.glob("*/upgrade-reports/*.txt"))
    assert look(state) == (16, kept)


def test_there_is_nothing_to_upgrade_without_an_embedded_database(pricecast, tmp_path):
    configure(tmp_path)
    assert "no database in" in pricecast("upgrade-database")[0]
    configure(tmp_path, 'database.url = "postgresql://127.0.0.1:1/x"')
    assert "its own tools" in pricecast("upgrade-database")[0]
    assert not (tmp_path / "state").exists()
