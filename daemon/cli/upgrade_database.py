"""`pricecast upgrade-database`."""

from typing import Annotated

import typer

from pricecast.errors import PricecastError

from .options import start


def upgrade_database(
    context: typer.Context,
    to: Annotated[
        int | None,
        typer.Option(metavar="VERSION", help="A major version. Default: the system's newer one."),
    ] = None,
) -> None:
    """Move the embedded database to a newer PostgreSQL. Stop the service first."""
    from ..store.embedded import EmbeddedServer

    config = start(context)
    if config.database.url:
        raise PricecastError(
            "This command is for the embedded database. Upgrade the server at database.url "
            "with its own tools."
        )
    server, kept = EmbeddedServer(config.state_dir, config.database.program_folders).upgrade(to)
    print(f"The database is now on PostgreSQL {server}.")
    print(f"The old one is kept in {kept}. Delete that folder once all is well.")
