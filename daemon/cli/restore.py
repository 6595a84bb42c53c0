"""`pricecast restore`."""

import typer

from .options import File, start


def restore(context: typer.Context, file: File) -> None:
    """Load a backup into an empty database."""
    from ..store.backup import restore
    from ..store.database import database_url

    with database_url(start(context)) as url:
        restore(url, file)
    print(f"Restored {file}.")
