"""`pricecast data forget`, `data correct`, `data accept` and `retrain`."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import MarketName, parse_day
from .plans import Yes, carry_out, stored_markets

Market = Annotated[str, typer.Option("--market", metavar="M", help="Its name in the config.")]
SERIES = typer.Option("--series", metavar="S", help="A series, such as price.")
FIRST = typer.Option("--from", metavar="D", parser=parse_day, help="Its first day.")
LAST = typer.Option("--to", metavar="D", parser=parse_day, help="Its last day.")


def forget(
    context: typer.Context,
    market: Market,
    file: Annotated[Path | None, typer.Option(metavar="PATH", help="It need not exist.")] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Or corrections.")] = None,
    series: Annotated[str | None, SERIES] = None,
    first: Annotated[date | None, FIRST] = None,
    last: Annotated[date | None, LAST] = None,
    yes: Yes = False,
) -> None:
    """Withdraw the values of a file, a source, or some days of a series."""
    from ..jobs import corrections

    days = series, first, last
    if [bool(file), bool(source), any(days)].count(True) != 1 or any(days) != all(days):
        raise PricecastError("Give one of --file, --source, or --series with --from and --to.")
    with stored_markets(context, market) as [stored]:
        if series and first and last:
            plan = corrections.forget_days(stored, series, first, last)
        elif file:
            plan = corrections.forget_file(stored, file)
        else:
            plan = corrections.forget_source(stored, str(source))
        carry_out(plan, ask=not yes)


def correct(
    context: typer.Context,
    market: Market,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The true values.")],
    like: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Read it with that source's settings.")
    ] = None,
    yes: Yes = False,
) -> None:
    """Store a file's values above those of every source."""
    from ..jobs import corrections

    with stored_markets(context, market) as [stored]:
        carry_out(corrections.correct(stored, file, like), ask=False)


def accept(
    context: typer.Context,
    market: Market,
    series: Annotated[str, SERIES],
    first: Annotated[date, FIRST],
    last: Annotated[date, LAST],
    yes: Yes = False,
) -> None:
    """Vouch for values that were set aside, so that they count."""
    from ..jobs import corrections

    with stored_markets(context, market) as [stored]:
        carry_out(corrections.accept(stored, series, first, last), ask=not yes)


def retrain(context: typer.Context, market: MarketName = None, yes: Yes = False) -> None:
    """Discard the models, so that they are trained afresh."""
    from ..jobs import corrections

    with stored_markets(context, market) as markets:
        carry_out(corrections.retrain(markets), ask=False)
