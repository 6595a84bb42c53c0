"""Moves the embedded cluster to a newer major version of PostgreSQL, with pg_upgrade.

The folders' names say how far it got, so the next command knows what to do after a kill:

    draft     an unfinished copy, to be thrown away
    upgraded  a finished copy, to be put in the place of `data`
    old-16    what `data` was, which only the user deletes
"""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg

from pricecast.errors import PricecastError

from .cluster import OWNER, Cluster
from .programs import ELSEWHERE, Program, find_server, listed, servers

UPGRADED = "upgraded"
REPORTS = "upgrade-reports"
CONFIG_FILES = ("postgresql.conf", "postgresql.auto.conf", "pg_hba.conf", "pg_ident.conf")
CHECKSUMS_BY_DEFAULT = 18


def choose_server(current: int, wanted: int | None, program_folders: Sequence[Path]) -> Program:
    """The bundled copy only when asked for: it could put the system's server out of reach."""
    if wanted is not None:
        if wanted <= current:
            raise PricecastError(
                f"The database is on PostgreSQL {current}, and can only move to a newer version."
            )
        return find_server(program_folders, wanted)
    found = list(servers(program_folders))
    for server in found:
        if server.major > current and not server.bundled:
            return server
    raise PricecastError(
        f"The database is on PostgreSQL {current}, and the system has no newer server. Found: "
        f"{listed(found)}. Install one, or name a bundled version with --to. {ELSEWHERE}"
    )


def copy(old: Cluster, draft: Cluster, server: Program) -> None:
    """Leaves a finished copy that the new server has opened, or else a draft."""
    # pg_upgrade needs a cluster that was shut down cleanly, and a copy that is checksummed alike.
    with _running(old) as url, psycopg.connect(url) as db:
        checksums = db.execute("SHOW data_checksums").fetchone() == ("on",)
    if checksums:
        draft.create(server, "--data-checksums")
    elif server.major >= CHECKSUMS_BY_DEFAULT:
        draft.create(server, "--no-data-checksums")
    else:
        draft.create(server)
    _pg_upgrade(old, draft, server)
    for name in CONFIG_FILES:
        shutil.copyfile(old.data / name, draft.data / name)
        _sync(draft.data / name)
    with _running(draft) as url, psycopg.connect(url, autocommit=True) as db:
        db.execute("ANALYZE")  # the planner's statistics are not all carried over
    draft.data.rename(old.data.with_name(UPGRADED))
    _sync(old.data.parent)


def is_copied(cluster: Cluster) -> bool:
    return cluster.data.with_name(UPGRADED).exists()


def switch(cluster: Cluster) -> Path:
    """Puts the finished copy in the cluster's place, and returns the old cluster's folder."""
    kept = cluster.data
    if cluster.data.exists():
        suffixes = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
        names = (cluster.data.with_name(f"old-{cluster.major()}{suffix}") for suffix in suffixes)
        kept = cluster.data.rename(next(name for name in names if not name.exists()))
    cluster.data.with_name(UPGRADED).rename(cluster.data)
    _sync(cluster.data.parent)
    return kept


def _pg_upgrade(old: Cluster, draft: Cluster, server: Program) -> None:
    # It puts paths into shell commands and a socket's address, so it is given short, plain ones.
    with tempfile.TemporaryDirectory(prefix="pricecast-") as name:
        folder, owner = Path(name), draft.data.stat()
        (folder / "old").symlink_to(old.data)
        (folder / "new").symlink_to(draft.data)
        os.chown(folder, owner.st_uid, -1)
        failed = draft.run(
            server.path.with_name("pg_upgrade"),
            f"--old-bindir={old.server().path.parent}",
            f"--new-bindir={server.path.parent}",
            f"--old-datadir={folder / 'old'}",
            f"--new-datadir={folder / 'new'}",
            f"--username={OWNER}",
            cwd=folder,
        )
        if failed:
            _keep_reports(draft)
            raise PricecastError(
                f"The database stays on PostgreSQL {old.major()}, as pg_upgrade failed: "
                f"{draft.cause(lines=8)}. Its reports are in {draft.data.with_name(REPORTS)}."
            )


def _keep_reports(draft: Cluster) -> None:
    """They name the objects that stand in the way, and would go with the draft."""
    reports = draft.data.with_name(REPORTS)
    shutil.rmtree(reports, ignore_errors=True)
    reports.mkdir()
    for path in draft.data.glob("pg_upgrade_output.d/**/*"):
        if path.suffix in (".txt", ".log"):
            shutil.copy(path, reports)


@contextmanager
def _running(cluster: Cluster) -> Iterator[str]:
    with ExitStack() as stack:
        url = cluster.address(stack)
        try:
            cluster.start(url)
            yield url
        except psycopg.Error as error:
            raise PricecastError(f"The database was not upgraded: {error}") from None
        finally:
            stopped = cluster.stop()
        if not stopped:
            raise cluster.failure("did not stop")


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
