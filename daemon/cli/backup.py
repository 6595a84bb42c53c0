"""`pricecast backup`."""

import typer

from .options import File, check_writable, start


def backup(context: typer.Context, file: File) -> None:
    """Dump the database to a file. The service can keep running."""
    from ..store.backup import back_up
    from ..store.database import database_url

    config = start(context)
    check_writable(file)
    with database_url(config) as url:
        back_up(url, file, config.database.program_folders)
    print(f"Wrote {file}.")
