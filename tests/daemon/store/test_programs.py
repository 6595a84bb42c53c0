"""The order in which PostgreSQL's programs are looked for. Scripts stand in for installations."""

import json

import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.store import programs
from pricecast_daemon.store.clients import find_client
from pricecast_daemon.store.embedded import EmbeddedServer
from pricecast_daemon.store.programs import find_server, servers
from pricecast_daemon.store.upgrade import choose_server
from tests.support.postgres import configure, system_server


@pytest.fixture
def install(tmp_path, monkeypatch):
    """On a machine that has only the bundled copy."""
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setattr(programs, "USUAL_FOLDERS", [f"{tmp_path}/usual/*"])

    def install(place, version, names=("postgres", "initdb")):
        folder = tmp_path / place
        folder.mkdir(parents=True)
        for name in names:
            (folder / name).write_text(f"#!/bin/sh\necho '{name} (PostgreSQL) {version}'")
            (folder / name).chmod(0o755)
        return folder

    return install


def test_the_setting_comes_first_then_the_path_the_usual_folders_and_the_bundle(install):
    assert (find_server().major, find_server().bundled) == (16, True)
    named = install("named", "14.2")
    install("path", "15.1 (Debian 15.1-1)")
    for version in ("9.6.1", "17.0", "19beta1"):
        install(f"usual/{version}", version)
    install("usual/20", "20.0", ["psql"])
    install("usual/21", "broken")
    assert [server.major for server in servers([named])][:5] == [14, 15, 19, 17, 16]


def test_a_setting_that_names_no_programs_is_an_error(pricecast, tmp_path):
    configure(tmp_path, 'database.program_folders = ["typo"]')
    assert f"program_folders names {tmp_path / 'typo'}" in pricecast("status")[0]


def test_a_cluster_is_not_opened_by_another_major_version(install, tmp_path):
    folder = install("path", "17.1")
    (tmp_path / "postgres/data").mkdir(parents=True)
    (tmp_path / "postgres/data/PG_VERSION").write_text("15\n")
    with pytest.raises(
        PricecastError, match=rf"needs PostgreSQL 15.*17 \({folder}\), 16 \(bundled"
    ):
        EmbeddedServer(tmp_path).__enter__()


def test_an_upgrade_goes_to_the_bundle_only_when_asked_and_never_back(install):
    install("path", "15.1")
    with pytest.raises(PricecastError, match="system has no newer server"):
        choose_server(15, None, [])
    assert choose_server(15, 16, []).bundled
    with pytest.raises(PricecastError, match="only move to a newer"):
        choose_server(16, 15, [])
    install("usual/17", "17.1")
    assert choose_server(16, None, []).major == 17


def test_a_client_that_is_older_than_the_server_is_passed_over(postgres, install):
    install("path", "13.1", ["pg_dump", "psql"])
    new = install("usual/99", "99.1", ["pg_dump", "psql"])
    for name in ("pg_dump", "psql"):
        assert find_client(name, postgres.url).command[0] == str(new / name)


def test_a_new_database_is_the_systems_and_status_says_so(postgres, pricecast, tmp_path):
    system = system_server()
    # It joins the server that the other tests use.
    state = postgres.value("SHOW data_directory").removesuffix("/postgres/data")
    configure(tmp_path, f'state_dir = "{state}"')
    version = postgres.value("SHOW server_version").split()[0]
    described = {"kind": "system", "version": version, "programs": str(system.path.parent)}
    assert json.loads(pricecast("status", "--json")[1])["database"] == described
    assert f"the system's programs in {system.path.parent}" in pricecast("status")[1]
