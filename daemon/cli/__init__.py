"""The command line. Commands import what they need when they run, so that --help is quick."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .backtest import backtest
from .backup import backup
from .corrections import retrain
from .data import data
from .demo import demo
from .init import init
from .market import market
from .options import Options
from .read import read
from .report import report
from .restore import restore
from .run import run
from .serve import serve
from .sources import sources
from .sql import sql
from .status import status
from .test_email import test_email
from .upgrade_database import upgrade_database

COMMANDS = demo, init, serve, run, backtest, read, status, report, sql, test_email, backup, restore

app = typer.Typer(
    help="Day-ahead electricity price and load forecasts, with warnings of extreme prices.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (*COMMANDS, retrain, upgrade_database):
    app.command()(command)
app.add_typer(data, name="data")
app.add_typer(sources, name="sources")
app.add_typer(market, name="market")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("pricecast-daemon"))
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: $PRICECAST_CONFIG, then ./pricecast.toml."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log each job.")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    context.obj = Options(config, verbose)


def main() -> None:
    # Unwinding stops the workers and the embedded server.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        app(prog_name="pricecast")
    except (PricecastError, OSError) as error:
        from ..config.credentials import scrub

        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"Cannot use {os.fsdecode(error.filename)}: {error.strerror}."
        sys.exit(f"Error: {scrub(message)}")
