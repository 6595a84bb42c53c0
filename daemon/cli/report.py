"""`pricecast report`."""

from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import Day, MarketName, check_writable, start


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
