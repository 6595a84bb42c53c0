"""What the commands that change the record share: they show their plan, and may ask."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from pricecast.errors import PricecastError

from .options import start

if TYPE_CHECKING:
    from ..jobs.context import Context
    from ..jobs.corrections import Plan

Yes = Annotated[bool, typer.Option("--yes", help="Go ahead without a question.")]


@contextmanager
def stored_markets(context: typer.Context, name: str | None) -> Iterator[list["Context"]]:
    """The one that is named, or else all."""
    from ..jobs.context import utc_now
    from ..jobs.corrections import stored_market
    from ..store.database import open_database

    config = start(context)
    names = config.select(name)
    with open_database(config) as url:
        yield [stored_market(config, url, utc_now, each) for each in names]


def carry_out(plan: "Plan", ask: bool) -> None:
    from ..reports.formats import printable

    for line in plan.lines:
        print(printable(line), flush=True)
    if ask and not (sys.stdin and sys.stdin.isatty()):
        raise PricecastError("Nothing was changed: there is no terminal to ask at. Add --yes.")
    if ask and not typer.confirm("Go ahead?"):
        raise PricecastError("Nothing was changed.")
    print(printable(plan.carry_out()))
