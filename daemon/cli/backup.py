"""The commands that copy the database to a file and back."""

from pathlib import Path
from typing import Annotated

import typer

from .options import check_writable, start

File = Annotated[Path, typer.Argument(metavar="FILE", help="An archive in pg_dump's format.")]


def backup(context: typer.Context, file: File) -> None:
    """Dump the database to a file. The service can keep running."""
    from ..store.backup import back_up
    from ..store.database import database_url

    config = start(context)
    check_writable(file)
    with database_url(config) as url:
        back_up(url, file)
    print(f"Wrote {file}.")


def restore(context: typer.Context, file: File) -> None:
    """Load a backup into an empty database."""
    from ..store.backup import restore
    from ..store.database import database_url

    with database_url(start(context)) as url:
        restore(url, file)
    print(f"Restored {file}.")
