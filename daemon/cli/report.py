"""`pricecast report`."""

from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import Day, MarketName, check_writable, start, warn


def report(
    context: typer.Context,
    out: Annotated[
        Path, typer.Option(metavar="F.html", help="The page to write, or with .xlsx a workbook.")
    ],
    market: MarketName = None,
    day: Day = None,
) -> None:
    """Write a day's page or workbook; by default, the newest day's."""
    from ..reports.fonts import lettering
    from ..reports.pages import day_page
    from ..reports.workbook import day_workbook
    from ..store.database import open_database, transaction

    config = start(context)
    name, *others = config.select(market)
    if others:
        raise PricecastError(f"Choose a market with --market: {', '.join(config.markets)}.")
    check_writable(out)
    language = config.language_of(name)
    with open_database(config) as url, transaction(url) as db:
        if out.suffix.lower() == ".xlsx":
            out.write_bytes(day_workbook(db, name, day, language))
        else:
            out.write_text(day_page(db, name, day, language), encoding="utf-8")
            if notice := lettering(language).notice:
                warn(notice)
    print(f"Wrote {out}.")
