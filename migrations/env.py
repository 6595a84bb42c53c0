"""Runs the revisions in one transaction, under a lock, for pricecast and for `alembic` alike."""

from collections.abc import Iterator
from contextlib import contextmanager

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection, text

from pricecast.errors import PricecastError
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.store.database import database_url, transaction


@contextmanager
def connection() -> Iterator[Connection]:
    given = (
        context.config.attributes.get("url")
        or context.get_x_argument(as_dictionary=True).get("url")
        or context.config.get_main_option("sqlalchemy.url")
    )
    if given:
        with transaction(given) as db:
            yield db
    else:
        with database_url(load_config()) as url, transaction(url) as db:
            yield db


def migrate(db: Connection) -> None:
    db.execute(text("SELECT pg_advisory_xact_lock(hashtextextended('pricecast migrations', 0))"))
    if db.scalar(text("SELECT to_regnamespace('pricecast')")) is None:
        db.execute(text("CREATE SCHEMA pricecast"))
    context.configure(connection=db, version_table_schema="pricecast")
    context.run_migrations()


try:
    with connection() as db:
        migrate(db)
except PricecastError as error:
    raise CommandError(str(error)) from None
