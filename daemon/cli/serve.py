"""`pricecast serve`."""

import typer

from .options import start


def serve(context: typer.Context) -> None:
    """Run the cycle on schedule, until stopped."""
    from .. import service

    service.serve(start(context, verbose=True))
