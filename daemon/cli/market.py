"""`pricecast market rename` and `market retire`."""

from typing import Annotated

import typer

from .options import start
from .plans import Yes, carry_out

market = typer.Typer(help="Rename or retire a market.", no_args_is_help=True)


@market.command()
def rename(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD", help="Its name in the database.")],
    new: Annotated[str, typer.Argument(metavar="NEW")],
    yes: Yes = False,
) -> None:
    """Give a market's data, models and record a new name."""
    from ..jobs import lifecycle
    from ..jobs.context import utc_now
    from ..store.database import open_database

    config = start(context)
    with open_database(config) as url:
        carry_out(lifecycle.rename(config, url, utc_now, old, new), ask=not yes)


@market.command()
def retire(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="M", help="Its name in the database.")],
    undo: Annotated[bool, typer.Option("--undo", help="Bring it back.")] = False,
    yes: Yes = False,
) -> None:
    """Stop forecasting a market, and keep its record."""
    from ..jobs import lifecycle
    from ..jobs.context import utc_now
    from ..store.database import open_database

    config = start(context)
    with open_database(config) as url:
        carry_out(lifecycle.retire(config, url, utc_now, name, undo), ask=not yes)
