"""`pricecast restore`."""

import typer

from .options import File, start


def restore(context: typer.Context, file: File) -> None:
    """Load a backup into an empty database."""
    from ..store.backup import restore
    from ..store.database import database_url

    config = start(context)
    with database_url(config) as url:
        restore(url, file, config.database.program_folders)
    print(f"Restored {file}.")
