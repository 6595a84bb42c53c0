"""Connections, migrations, locks and COPY."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, Literal, TypeAlias

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, CursorResult, Engine, NullPool, Row, create_engine, text
from sqlalchemy.exc import DBAPIError

from pricecast.errors import PricecastError

from ..config.credentials import read_secret, remember, scrub
from ..config.settings import Config
from .embedded import EmbeddedServer
from .programs import is_bundled

# Keepalives let each side notice that the other has died, which frees a dead service's locks.
CONNECTION_DEFAULTS = {
    "application_name": "pricecast",
    "connect_timeout": "10",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
}
SESSION_SETTINGS = """
    SET timezone = 'UTC'; SET jit = off; SET tcp_keepalives_idle = 30;
    SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3
"""

AnyRow: TypeAlias = Row[*tuple[Any, ...]]

_held: ContextVar[Connection | None] = ContextVar("held", default=None)


class DatabaseError(PricecastError):
    """The database cannot be reached, or refuses the work."""


def connection_parameters(url: str) -> dict[str, Any]:
    """The URL as libpq's keywords, with the password if that is kept elsewhere."""
    try:
        given = conninfo_to_dict(url.replace("postgresql+psycopg://", "postgresql://", 1))
    except psycopg.Error:
        raise PricecastError(
            "database.url is not a PostgreSQL URL. "
            'Write it like "postgresql://user@host:5432/name".'
        ) from None
    if password := given.get("password") or read_secret("PRICECAST_DATABASE_PASSWORD"):
        remember(str(password))
        given["password"] = password
    return {**CONNECTION_DEFAULTS, **given}


def _connect(url: str) -> psycopg.Connection[Any]:
    try:
        connection = psycopg.connect(**connection_parameters(url), client_encoding="utf8")
    except psycopg.Error as error:
        raise DatabaseError(
            f"Cannot connect to the database: {_first_line(error)}. "
            "Check database.url, and that the server is running."
        ) from None
    connection.execute(SESSION_SETTINGS)
    connection.commit()
    return connection


@cache
def _engine(url: str) -> Engine:
    # Without a pool, no connection outlives its job, or is used on both sides of a fork.
    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: _connect(url),
        poolclass=NullPool,
        hide_parameters=True,
    )


def _first_line(error: BaseException) -> str:
    return scrub(str(error).strip().partition("\n")[0]).rstrip(".")


@contextmanager
def _in_plain_words() -> Iterator[None]:
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = getattr(error, "orig", None) or error
        raise DatabaseError(f"The database reported: {_first_line(cause)}.") from error


@contextmanager
def connect(url: str) -> Iterator[Connection]:
    with _in_plain_words(), _engine(url).connect() as db:
        yield db


@contextmanager
def holding(url: str) -> Iterator[Connection]:
    """A connection that this thread's transactions use meanwhile: a new one costs eight of them."""
    with connect(url) as db:
        driver(db).prepare_threshold = None  # a plan for an empty table must not outlast a backfill
        token = _held.set(db)
        try:
            yield db
        finally:
            _held.reset(token)


@contextmanager
def transaction(url: str) -> Iterator[Connection]:
    held = _held.get()
    at_hand = held and held.engine is _engine(url) and _is_idle(held) and nullcontext(held)
    with _in_plain_words(), at_hand or connect(url) as db, db.begin():
        yield db


def _is_idle(db: Connection) -> bool:
    """A server that has gone, or has ended the session, leaves something to read."""
    if db.invalidated or db.in_transaction() or driver(db).closed:
        return False
    return not wait([driver(db).fileno()], timeout=0)


@contextmanager
def database_url(config: Config) -> Iterator[str]:
    """The configured database. The embedded one runs for as long as the block does."""
    if config.database.url:
        yield config.database.url
    else:
        with EmbeddedServer(config.state_dir, config.database.program_folders) as server:
            yield server.url


@contextmanager
def open_database(config: Config) -> Iterator[str]:
    with database_url(config) as url:
        migrate(url)
        yield url


@dataclass(frozen=True)
class Server:
    kind: Literal["system", "bundled", "external"]
    version: str
    programs: str | None


def describe_server(db: Connection, embedded: bool) -> Server:
    """Asks the server itself, which a command with another PATH may have started."""
    version = "{}.{}".format(*divmod(driver(db).info.server_version, 10_000))
    if not embedded:
        return Server("external", version, None)
    folder = query(db, "SELECT setting FROM pg_config WHERE name = 'BINDIR'").scalar_one()
    return Server("bundled" if is_bundled(Path(folder)) else "system", version, folder)


def migrate(url: str) -> None:
    from alembic import command
    from alembic.config import Config as AlembicConfig
    from alembic.util import CommandError

    settings = AlembicConfig(attributes={"url": url})
    folder = str(files("pricecast_migrations"))
    settings.set_main_option("script_location", folder.replace("%", "%%"))
    try:
        command.upgrade(settings, "head")
    except CommandError as error:
        if "Can't locate revision" in str(error):
            raise PricecastError(
                "A newer version of Pricecast has migrated this database. Upgrade this one."
            ) from None
        raise DatabaseError(str(error)) from None


@contextmanager
def lock(url: str, key: str, wait: bool) -> Iterator[bool]:
    """Yields whether this process holds the lock. The server frees it if the process dies."""
    function = "pg_advisory_lock" if wait else "pg_try_advisory_lock"
    with holding(url) as db:
        held = query(db, f"SELECT {function}(hashtextextended(:key, 0))", key=f"pricecast {key}")
        refused = held.scalar() is False
        db.commit()
        yield not refused
        # Closing would free it too, but a moment later: the next job might find it still held.
        if not refused:
            query(db, "SELECT pg_advisory_unlock_all()")


def storable(message: str) -> str:
    """Without secrets, or what PostgreSQL refuses in text, such as a binary file's NULs."""
    clean = scrub(message).replace("\0", " ").encode(errors="replace").decode()
    return message if clean == message else clean  # a phrase stays one


def query(
    db: Connection, statement: str, /, **parameters: object
) -> "CursorResult[*tuple[Any, ...]]":
    return db.execute(text(statement), parameters)


def insert(db: Connection, table: str, /, **row: object) -> int:
    """Add one row to a table that has an `id`, and return that."""
    values = ", ".join(f":{column}" for column in row)
    statement = f"INSERT INTO pricecast.{table} ({', '.join(row)}) VALUES ({values}) RETURNING id"
    return int(query(db, statement, **row).scalar_one())


def driver(db: Connection) -> psycopg.Connection[Any]:
    connection = db.connection.driver_connection
    assert isinstance(connection, psycopg.Connection)
    return connection


def copy(
    db: Connection, table: str, types: Mapping[str, str], rows: Iterable[Sequence[object]]
) -> None:
    """Bulk-load rows whose columns have these PostgreSQL types."""
    statement = sql.SQL("COPY pricecast.{} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(table), sql.SQL(", ").join(map(sql.Identifier, types))
    )
    with driver(db).cursor() as cursor, cursor.copy(statement) as stream:
        stream.set_types(list(types.values()))
        for row in rows:
            stream.write_row(row)
