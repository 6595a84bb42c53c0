"""The user's own query, against any database that SQLAlchemy can reach."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from ..config.credentials import remember_url, scrub
from ..config.placeholders import with_secrets
from ..config.sources import SqlSettings
from .errors import BadReply, SourceDown
from .feed import Feed, pull_feeds
from .protocol import Batch, Problem, Pull, Source
from .sql_rows import to_table
from .tables import DAY

DAYS_A_QUERY = 92
MAX_ROWS = 2_000_000
# A column of local times, or of text, is compared with the UTC bounds as if it were UTC too.
MARGIN = 2 * DAY
READ_ONLY = {
    "postgresql": ("SET TRANSACTION READ ONLY", "SET LOCAL statement_timeout = {milliseconds}"),
    "mysql": ("START TRANSACTION READ ONLY",),
    "mariadb": ("START TRANSACTION READ ONLY",),
    "oracle": ("SET TRANSACTION READ ONLY",),
    "sqlite": ("PRAGMA query_only = ON",),
}


def build(settings: SqlSettings, folder: Path) -> Source:
    return Sql(settings, folder)


class Sql:
    def __init__(self, settings: SqlSettings, folder: Path) -> None:
        self.settings = settings
        self.folder = folder

    def pull(self, request: Pull) -> Iterator[Batch | Problem]:
        fetch = partial(self._fetch, self._engine(), self.settings.timezone or request.timezone)
        feed = Feed((), fetch, DAYS_A_QUERY, "Check the query's conditions.", name="query")
        yield from pull_feeds([feed], self.settings, request)

    def _engine(self) -> sa.Engine:
        address = with_secrets(self.settings.url)
        remember_url(address)
        try:
            url = sa.make_url(address)
            if url.drivername in ("postgresql", "postgres"):
                url = url.set(drivername="postgresql+psycopg")
            if url.get_backend_name() == "sqlite" and url.database and "uri" not in url.query:
                file = self.folder / url.database
                if not file.is_file():  # connecting would create it
                    raise SourceDown(f"There is no database {file}. Correct the source's url.")
                url = url.set(database=str(file))
            return sa.create_engine(url, poolclass=sa.NullPool)
        except (ImportError, NoSuchModuleError) as error:
            raise SourceDown(
                f"The driver for the source's url is not installed ({scrub(str(error))}). "
                "Install it into Pricecast's environment with pip."
            ) from None
        except (ArgumentError, ValueError):
            raise SourceDown(
                'The source\'s url is not of the form "postgresql://user@host/name". Correct it.'
            ) from None

    def _fetch(
        self, engine: sa.Engine, timezone: str, start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.DataFrame:
        # Drivers have no common way to limit a wait, so the query gets a thread that can be left.
        rows: Future[pd.DataFrame] = Future()

        def work() -> None:
            try:
                rows.set_result(self._query(engine, start - MARGIN, end + MARGIN))
            except Exception as error:
                cause = " ".join(scrub(str(getattr(error, "orig", None) or error)).split())[:300]
                rows.set_exception(
                    SourceDown(f"The query failed: {cause}. Check the source's url and query.")
                )

        threading.Thread(target=work, daemon=True).start()
        try:
            found = rows.result(self.settings.timeout)
        except TimeoutError:
            raise SourceDown(
                f"The database did not answer within {self.settings.timeout:g} s. "
                "Put an index on the time column, or raise the source's timeout."
            ) from None
        if len(found) > MAX_ROWS:
            raise BadReply(f"The query gave over {MAX_ROWS:,} rows. Select or aggregate further.")
        return to_table(found, timezone)

    def _query(self, engine: sa.Engine, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        query = sa.text(self.settings.query).bindparams(
            sa.bindparam("start", start.to_pydatetime(), sa.DateTime(timezone=True)),
            sa.bindparam("end", end.to_pydatetime(), sa.DateTime(timezone=True)),
        )
        milliseconds = round(self.settings.timeout * 1000) + 1000
        # Nothing is committed: closing the connection rolls back.
        with engine.connect() as connection:
            for statement in READ_ONLY.get(engine.dialect.name, ()):
                connection.exec_driver_sql(statement.format(milliseconds=milliseconds))
            result = connection.execution_options(stream_results=True).execute(query)
            with result:
                rows = [tuple(row) for row in result.fetchmany(MAX_ROWS + 1)]
                return pd.DataFrame(rows, columns=list(result.keys()), dtype=object)
