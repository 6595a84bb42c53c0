"""`pricecast sql`."""

import io
import signal
import subprocess
import sys
from typing import Annotated, Any

import typer

from .options import start, warn
from .spreadsheet import copy_csv

NO_CONNECTION = 2  # psql's exit status


def sql(
    context: typer.Context,
    query: Annotated[str | None, typer.Argument(help="Without one, psql opens.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for scripts.")] = False,
) -> None:
    """Run a query, or open psql, on the configured database."""
    from ..store.clients import find_client
    from ..store.database import open_database

    config = start(context)
    with open_database(config) as url:
        psql = find_client("psql", url, config.database.program_folders)
        defaults = {"PGOPTIONS": "-c search_path=dispatch,public", "PGCLIENTENCODING": "UTF8"}
        command, environment = list(psql.command), defaults | psql.environment
        if csv:
            command.append("--csv")
        if query is not None:
            command += ["--no-psqlrc", "--pset=pager=off", "--command", query]
        # Ctrl-C is for psql, which cancels the query and carries on.
        signal.signal(signal.SIGINT, lambda *_: None)
        # A prompt needs the terminal, and what is shown there is no file.
        if csv and (query is not None or not sys.stdout.isatty()):
            status = _print_csv(command, environment)
        else:
            status = subprocess.run(command, env=environment, check=False).returncode
        if status == NO_CONNECTION and psql.advice:
            warn(psql.advice)
        raise typer.Exit(status)


def _print_csv(command: list[str], environment: dict[str, str]) -> int:
    # Bytes and line ends pass as psql wrote them, whatever the locale.
    text: dict[str, Any] = {"encoding": "utf-8", "errors": "surrogateescape", "newline": ""}
    with (
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as psql,
        open(sys.stdout.fileno(), "w", closefd=False, **text) as out,
    ):
        assert psql.stdout
        copy_csv(io.TextIOWrapper(psql.stdout, **text), out)
    return psql.returncode
