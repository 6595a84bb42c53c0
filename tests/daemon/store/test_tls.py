"""`backup`, `restore` and `sql` against a server that takes nothing but TLS and a password."""

import os
import socket
from pathlib import Path

import psycopg
import pytest
import trustme

from pricecast_daemon.store import cluster, programs
from pricecast_daemon.store.embedded import EmbeddedServer
from tests.support.postgres import configure, system_server

RELEASED_BACKUP = Path(__file__).parents[2] / "promises/1e434d8/database.dump"
COUNT = "SELECT count(*) FROM dispatch.observations"


@pytest.fixture
def url(tmp_path, monkeypatch):
    data, authority = tmp_path / "postgres/data", trustme.CA()
    data.parent.mkdir()
    cluster.Cluster(data).create(system_server(), "--no-sync")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    # Before 15, libpq looks for an IP address only in the common name.
    certificate = authority.issue_cert("127.0.0.1", common_name="127.0.0.1")
    certificate.private_key_and_cert_chain_pem.write_to_path(data / "tls.pem")
    (data / "tls.pem").chmod(0o600)
    os.chown(data / "tls.pem", data.stat().st_uid, -1)
    hba = "local all all trust\nhostssl all all 127.0.0.1/32 scram-sha-256\n"
    (data / "pg_hba.conf").write_text(hba)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    settings = {"listen_addresses": "127.0.0.1", "port": port, "fsync": "off", "ssl": "on"}
    settings |= {"ssl_cert_file": "tls.pem", "ssl_key_file": "tls.pem"}
    monkeypatch.setattr(cluster, "SETTINGS", cluster.SETTINGS | settings)
    with EmbeddedServer(tmp_path) as server:
        with psycopg.connect(server.url, autocommit=True) as admin:
            admin.execute("CREATE ROLE owner LOGIN PASSWORD 'over-tls-only'")
            for name in ("first", "second"):
                admin.execute(f"CREATE DATABASE {name} OWNER owner")
        yield f"postgresql://owner:over-tls-only@127.0.0.1:{port}"


def test_backup_restore_and_sql(url, pricecast, tmp_path, monkeypatch):
    def use(name, settings=""):
        address = f"{url}/{name}?sslmode=verify-full&sslrootcert={tmp_path}/ca.pem"
        configure(tmp_path, f'database.url = "{address}"\n{settings}')

    with pytest.raises(psycopg.OperationalError, match="no encryption"):
        psycopg.connect(f"{url}/first?sslmode=disable")
    use("first")
    # Made by 16, so where the system's is 15, only the bundled pg_restore can read it.
    assert pricecast("restore", RELEASED_BACKUP)[0] == 0
    status, count = pricecast("sql", "--csv", COUNT)
    assert status == 0
    assert int(count.split()[1]) > 1000
    assert pricecast("backup", "again.dump")[0] == 0
    # The newest pg_restore writes for a newer server than this one.
    newest = max(programs.installed("pg_restore"), key=lambda program: program.major)
    use("second", f'database.program_folders = ["{newest.path.parent}"]')
    assert pricecast("restore", "again.dump")[0] == 0
    assert pricecast("sql", "--csv", COUNT) == (0, count)

    with monkeypatch.context() as bare_machine:
        bare_machine.setenv("PATH", str(tmp_path))
        bare_machine.setattr(programs, "USUAL_FOLDERS", [])
        assert "Install the client programs" in pricecast("backup", "again.dump")[0]
        assert pricecast("sql", COUNT)[0] == 2
        assert "bundled psql cannot use TLS" in pricecast.stderr
