"""`pricecast status`."""

from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import Json, start


def status(
    context: typer.Context,
    mail: Annotated[
        bool, typer.Option("--mail", help="Tell the operators when this starts or stops failing.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Also fail on an open alert or a degraded forecast.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show how fresh data, models, forecasts and mail are; fail if any is overdue."""
    from .. import health
    from . import terminal

    config = start(context)
    try:
        rows, server = health.read_health(config)
    except PricecastError as error:
        if mail:
            health.tell_operators(config, str(error))
        raise
    terminal.print_status(rows, server, as_json)
    trouble = health.describe_trouble(rows, strict)
    if mail:
        health.tell_operators(config, trouble)
    if trouble:
        raise typer.Exit(1)
