"""Dumps and restores Pricecast's schemas with PostgreSQL's own programs."""

import re
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from itertools import takewhile
from pathlib import Path
from typing import Any

import psycopg

from pricecast.errors import PricecastError

from ..config.credentials import scrub
from .clients import find_client
from .database import driver, migrate, query, transaction
from .programs import ELSEWHERE, installed

# Guards that are meant for psql, and a setting that servers before 17 lack.
NOT_FOR_THE_SERVER = re.compile(rb"\\(un)?restrict \w+\n|SET transaction_timeout = 0;\n")


def back_up(url: str, path: Path, program_folders: Sequence[Path] = ()) -> None:
    """One consistent snapshot, taken while the service runs. An older file survives a failure."""
    if not _has_schema(url):
        raise PricecastError("This database holds nothing of Pricecast's yet. Check the config.")
    pg_dump = find_client("pg_dump", url, program_folders)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
            draft = Path(folder).absolute() / "dump"
            schemas = ["--schema=pricecast", "--schema=dispatch"]
            options = ["--no-password", "--format=custom", *schemas, f"--file={draft}"]
            if why := _try([*pg_dump.command, *options], pg_dump.environment):
                raise PricecastError(f"{why} {pg_dump.advice}".strip())
            draft.chmod(0o600)
            draft.replace(path)
    except OSError as error:
        raise PricecastError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder you can write to."
        ) from None


def restore(url: str, path: Path, program_folders: Sequence[Path] = ()) -> None:
    """All or nothing, and never over existing data."""
    if _has_schema(url):
        raise PricecastError(
            "This database is already in use by Pricecast. Restore into a new one: point "
            "database.url at it, or for the embedded server move state_dir/postgres aside."
        )
    with transaction(url) as db:
        load_archive(driver(db), path, program_folders)
        # The roles named in the dump need not exist on this server, so staff's are granted anew.
        driver(db).execute((files("pricecast_migrations") / "sql/0001_grants.sql").read_bytes())
    migrate(url)


def load_archive(
    db: psycopg.Connection[Any], path: Path, program_folders: Sequence[Path] = ()
) -> None:
    """pg_restore only unpacks it. The one that is new enough for the archive may be too new for
    the server, or be the bundled one, which has no TLS."""
    archive = path.absolute()
    reader, options = _reader(archive, program_folders), ["--no-owner", "--no-privileges"]
    for section in ("pre-data", "data", "post-data"):
        lines = _output([reader, *options, f"--section={section}", "--file=-", archive])
        statements = b""
        for line in lines:
            # Large objects come in a transaction of their own, which would end ours.
            own_transaction = section == "data" and line in (b"BEGIN;\n", b"COMMIT;\n")
            if not (own_transaction or NOT_FOR_THE_SERVER.fullmatch(line)):
                statements += line
            if section == "data" and line.endswith(b" FROM stdin;\n"):
                before, _, copy = statements.rpartition(b"\nCOPY ")
                db.execute(before)
                statements = b""
                with db.cursor().copy(b"COPY " + copy) as rows:
                    for row in takewhile(b"\\.\n".__ne__, lines):
                        rows.write(row)
        db.execute(statements)


def _has_schema(url: str) -> bool:
    with transaction(url) as db:
        return bool(query(db, "SELECT to_regnamespace('pricecast') IS NOT NULL").scalar())


def _reader(archive: Path, program_folders: Sequence[Path]) -> Path:
    """A pg_restore refuses the archives of most later versions."""
    errors = {0: "This machine has no pg_restore."}
    for program in installed("pg_restore", program_folders):
        errors[program.major] = _try([program.path, "--list", archive])
        if not errors[program.major]:
            return program.path
    error = errors[max(errors)]
    if len(errors) == 1 or "unsupported version" in error:
        error += f" Install the client programs of the PostgreSQL that made it. {ELSEWHERE}"
    raise PricecastError(f"Cannot read {archive}. {error}")


def _try(command: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> str:
    """Returns why it failed, if it did."""
    done = subprocess.run(command, env=environment, capture_output=True, check=False)
    return _explain(command, done.stderr) if done.returncode else ""


def _output(command: Sequence[str | Path]) -> Iterator[bytes]:
    """Whole lines. It raises before the end is reached if the program failed."""
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors) as process:
            assert process.stdout
            yield from (line for line in process.stdout if line.endswith(b"\n"))
        if process.returncode:
            errors.seek(0)
            raise PricecastError(_explain(command, errors.read()))


def _explain(command: Sequence[str | Path], stderr: bytes) -> str:
    said = " ".join(stderr.decode(errors="replace").split())
    return scrub(said or f"{Path(command[0]).name} was interrupted.")
