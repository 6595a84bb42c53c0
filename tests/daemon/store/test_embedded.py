import os
import signal
import stat
import subprocess
import sys

import psutil
import psycopg
import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.store.clients import find_client
from pricecast_daemon.store.embedded import EmbeddedServer

HOLD = """
import sys
from pathlib import Path
from pricecast_daemon.store.embedded import EmbeddedServer
with EmbeddedServer(Path(sys.argv[1])) as server:
    print(server.url, flush=True)
    sys.stdin.read()
"""


def another_command(state):
    return subprocess.Popen(
        [sys.executable, "-c", HOLD, state], stdin=-1, stdout=subprocess.PIPE, text=True
    )


def ask(url, query):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(query)
        return cursor.fetchone()[0] if cursor.description else None


def pid_file(state):
    return state / "postgres/data/postmaster.pid"


def server_pid(state):
    return int(pid_file(state).read_text().split()[0])


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    with EmbeddedServer(folder) as server:
        ask(server.url, "create table kept as select 42 as answer")
    return folder


def test_commands_that_start_together_share_one_server_and_the_last_stops_it(tmp_path):
    first, second = another_command(tmp_path), another_command(tmp_path)
    urls = [command.stdout.readline().strip() for command in (first, second)]
    started = {ask(url, "select pg_postmaster_start_time()") for url in urls}
    assert len(started) == 1
    first.communicate()
    assert ask(urls[1], "select pg_postmaster_start_time()") in started
    second.communicate()
    assert not pid_file(tmp_path).exists()


def test_the_server_of_a_killed_command_is_taken_over_and_stopped(state):
    with another_command(state) as command:
        command.stdout.readline()
        command.kill()
    orphan = server_pid(state)
    with EmbeddedServer(state) as server:
        assert ask(server.url, "select answer from kept") == 42
        assert server_pid(state) == orphan
    assert not pid_file(state).exists()


def test_a_killed_server_comes_back_with_its_data(state):
    with EmbeddedServer(state) as server, psycopg.connect(server.url):
        killed = server_pid(state)
        os.kill(killed, signal.SIGKILL)
        server.ensure_running()
        assert server_pid(state) != killed
        assert ask(server.url, "select answer from kept") == 42


def test_a_process_that_was_given_the_old_servers_id_is_left_alone(state):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        pid_file(state).write_text(f"{bystander.pid}\n")
        with EmbeddedServer(state) as server:
            assert ask(server.url, "select answer from kept") == 42
        assert bystander.poll() is None


def test_an_interrupted_creation_under_a_long_odd_private_path_loosens_no_folder(tmp_path):
    private = tmp_path / ("my 'own', 电价 $folder " * 6)
    state = private / "state"
    (state / "postgres/draft/base").mkdir(parents=True)
    private.chmod(0o700)
    modes = {folder: folder.stat().st_mode for folder in (state, *state.parents)}
    with EmbeddedServer(state) as server:
        psql = find_client("psql", server.url)
        answer = subprocess.check_output([*psql.command, "-XAtc", "select 7"])
    assert answer == b"7\n"
    assert {folder: folder.stat().st_mode for folder in modes} == modes


def test_only_the_owner_can_reach_the_server(state):
    with EmbeddedServer(state) as server:
        assert ask(server.url, "show listen_addresses") == ""
        assert psutil.Process(server_pid(state)).net_connections("inet") == []
        folder = (state / "postgres").stat()
        assert (stat.S_IMODE(folder.st_mode), folder.st_uid) == (0o700, os.geteuid())


def test_a_damaged_database_is_reported_and_not_replaced(tmp_path):
    data = tmp_path / "postgres/data"
    data.mkdir(parents=True)
    (data / "precious").write_text("rows")
    with pytest.raises(PricecastError, match="damaged: it has no valid PG_VERSION"):
        EmbeddedServer(tmp_path).__enter__()
    (data / "PG_VERSION").write_text("16\n")
    with pytest.raises(PricecastError, match=r"did not start.*server\.log"):
        EmbeddedServer(tmp_path).__enter__()
    assert (data / "precious").read_text() == "rows"


def test_a_state_dir_that_is_a_file_is_explained(tmp_path):
    (tmp_path / "state").touch()
    with pytest.raises(PricecastError, match="Point state_dir at a folder"):
        EmbeddedServer(tmp_path / "state").__enter__()
