"""Dumps and restores Pricecast's schemas with PostgreSQL's own programs."""

import shutil
import subprocess
import tempfile
from importlib.resources import files
from pathlib import Path

from pricecast.errors import PricecastError

from ..config.credentials import scrub
from .database import client_login, driver, migrate, query, transaction
from .embedded import program

BUNDLED_VERSION = 16


def back_up(url: str, path: Path) -> None:
    """One consistent snapshot, taken while the service runs. An older file survives a failure."""
    if not _has_schema(url):
        raise PricecastError("This database holds nothing of Pricecast's yet. Check the config.")
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
            draft = Path(folder).absolute() / "dump"
            schemas = ["--schema=pricecast", "--schema=dispatch"]
            _run("pg_dump", url, "--format=custom", *schemas, f"--file={draft}")
            draft.chmod(0o600)
            draft.replace(path)
    except OSError as error:
        raise PricecastError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder you can write to."
        ) from None


def restore(url: str, path: Path) -> None:
    """All or nothing, and never over existing data."""
    if _has_schema(url):
        raise PricecastError(
            "This database is already in use by Pricecast. Restore into a new one: point "
            "database.url at it, or for the embedded server move state_dir/postgres aside."
        )
    # The roles named in the dump need not exist on this server, so staff's are granted anew.
    options = ["--single-transaction", "--no-owner", "--no-privileges"]
    _run("pg_restore", url, *options, str(path.absolute()))
    with transaction(url) as db:
        driver(db).execute((files("pricecast_migrations") / "sql/0001_grants.sql").read_bytes())
    migrate(url)


def _has_schema(url: str) -> bool:
    with transaction(url) as db:
        return bool(query(db, "SELECT to_regnamespace('pricecast') IS NOT NULL").scalar())


def _run(name: str, url: str, *arguments: str) -> None:
    conninfo, environment = client_login(url)
    done = subprocess.run(
        [_find(name, url), "--no-password", f"--dbname={conninfo}", *arguments],
        env=environment,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        raise PricecastError(scrub(" ".join(done.stderr.split()) or f"{name} was interrupted."))


def _find(name: str, url: str) -> Path:
    """pg_dump refuses a server that is newer than itself."""
    with transaction(url) as db:
        version = driver(db).info.server_version // 10_000
    if version <= BUNDLED_VERSION:
        return program(name)
    if installed := shutil.which(name):
        return Path(installed)
    raise PricecastError(f"{name} is not on the PATH. Install PostgreSQL {version}'s client.")
