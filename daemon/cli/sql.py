"""`pricecast sql`."""

import io
import signal
import subprocess
import sys
from typing import Annotated, Any

import typer

from .options import start
from .spreadsheet import copy_csv


def sql(
    context: typer.Context,
    query: Annotated[str | None, typer.Argument(help="Without one, psql opens.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for scripts.")] = False,
) -> None:
    """Run a query, or open psql, on the configured database."""
    from ..store.database import client_login, open_database
    from ..store.embedded import program

    with open_database(start(context)) as url:
        conninfo, environment = client_login(url)
        defaults = {"PGOPTIONS": "-c search_path=dispatch,public", "PGCLIENTENCODING": "UTF8"}
        environment = defaults | environment
        command = [str(program("psql")), "--dbname", conninfo]
        if csv:
            command.append("--csv")
        if query is not None:
            command += ["--no-psqlrc", "--pset=pager=off", "--command", query]
        # Ctrl-C is for psql, which cancels the query and carries on.
        signal.signal(signal.SIGINT, lambda *_: None)
        # A prompt needs the terminal, and what is shown there is no file.
        if csv and (query is not None or not sys.stdout.isatty()):
            raise typer.Exit(_print_csv(command, environment))
        raise typer.Exit(subprocess.run(command, env=environment, check=False).returncode)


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
