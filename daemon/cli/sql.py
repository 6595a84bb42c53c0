"""`pricecast sql`."""

import signal
import subprocess
from typing import Annotated

import typer

from .options import start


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
        raise typer.Exit(subprocess.run(command, env=environment, check=False).returncode)
