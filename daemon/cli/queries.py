"""The commands that show how things stand."""

import os
import signal
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import Day, Json, MarketName, check_writable, start


def status(
    context: typer.Context,
    mail: Annotated[
        bool, typer.Option("--mail", help="Tell the operators when this starts or stops failing.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show how fresh data, models, forecasts and mail are; fail if any is overdue."""
    from .. import health
    from . import terminal

    config = start(context)
    try:
        rows = health.read_health(config)
    except PricecastError as error:
        if mail:
            health.tell_operators(config, str(error))
        raise
    terminal.print_status(rows, as_json)
    overdue = health.describe_overdue(rows)
    if mail:
        health.tell_operators(config, overdue)
    if overdue:
        raise typer.Exit(1)


def report(
    context: typer.Context,
    out: Annotated[Path, typer.Option(metavar="F.html", help="The page to write.")],
    market: MarketName = None,
    day: Day = None,
) -> None:
    """Write a day's page; by default, the newest day's."""
    from ..reports.pages import day_page
    from ..store.database import open_database, transaction

    config = start(context)
    name, *others = config.select(market)
    if others:
        raise PricecastError(f"Choose a market with --market: {', '.join(config.markets)}.")
    check_writable(out)
    with open_database(config) as url, transaction(url) as db:
        out.write_text(day_page(db, name, day), encoding="utf-8")
    print(f"Wrote {out}.")


def sql(
    context: typer.Context,
    query: Annotated[str | None, typer.Argument(help="Without one, psql opens.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for scripts.")] = False,
) -> None:
    """Run a query, or open psql, on the configured database."""
    from psycopg.conninfo import make_conninfo

    from ..store.database import connection_parameters, open_database
    from ..store.embedded import program

    with open_database(start(context)) as url:
        parameters = connection_parameters(url)
        environment = {"PGOPTIONS": "-c search_path=dispatch,public", "PGCLIENTENCODING": "UTF8"}
        environment |= os.environ
        # Other users can read a command line, but not an environment.
        if password := parameters.pop("password", None):
            environment["PGPASSWORD"] = password
        command = [str(program("psql")), "--dbname", make_conninfo(**parameters)]
        if csv:
            command.append("--csv")
        if query is not None:
            command += ["--no-psqlrc", "--pset=pager=off", "--command", query]
        # Ctrl-C is for psql, which cancels the query and carries on.
        signal.signal(signal.SIGINT, lambda *_: None)
        raise typer.Exit(subprocess.run(command, env=environment, check=False).returncode)


def test_email(context: typer.Context) -> None:
    """Send a test message to everyone who gets Pricecast's mail."""
    from ..health import send_directly
    from ..mail import trial_letter

    config = start(context)
    lists = [(*config.recipients(name), *config.operators(name)) for name in config.markets]
    recipients = list(dict.fromkeys(address for each in lists for address in each))
    if refused := send_directly(config, trial_letter(), recipients):
        raise PricecastError(f"{' '.join(refused)} The others have the message.")
    if config.email.host:
        print(f"{config.email.host} accepted the message for {', '.join(recipients)}.")
    else:
        print(f"[email] names no host, so the message is in {config.state_dir / 'mail'}.")
