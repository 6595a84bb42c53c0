"""A simulated installation for the service's benchmarks, and the copying of its one market."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from pricecast.simulation import simulate
from pricecast_daemon.demo import published
from pricecast_daemon.store.database import migrate
from pricecast_daemon.store.embedded import EmbeddedServer
from tests.conftest import Database
from tests.support.site import BERLIN, Site
from tests.support.smtp import MailServer

# A copy's ids are the original's plus a multiple of this.
ID_STEP = 10_000_000
MARKET_TABLES = ("sources", "batches", "observations", "repairs", "actuals", "jobs")
ISSUE_TABLES = ("issues", "forecasts", "intervals", "densities", "members", "scores", "warnings")
OUTLOOK_TABLES = ("outlooks", "outlook_intervals")


class Installation(Site):
    """Its markets read a long history once, and then the last few days as they are published."""

    def __init__(self, folder: Path, database: Database, smtp: MailServer, market: dict) -> None:
        super().__init__(folder, database, smtp=smtp)
        sources = [{"kind": "files", "path": "*.csv"}]
        self._market = {"timezone": BERLIN.timezone, "country": "DE", "sources": sources} | market
        self.use(range(1))

    def simulate(self, first: date, last: date) -> None:
        self._table = simulate(BERLIN.timezone, first, last, faults=True)

    def advance(self, clock_time: str, day: date) -> None:
        self.set_time(clock_time, day)
        now, history = self.clock(), self.folder / "history.csv"
        if history.exists():
            recent = self._table.loc[now - timedelta(days=3) : now + timedelta(days=3)]
            published(recent, BERLIN, now).to_csv(self.folder / "recent.csv")
        else:
            published(self._table, BERLIN, now).to_csv(history)

    def use(self, numbers: range) -> None:
        self.names = [f"m{number}" for number in numbers]
        markets = dict.fromkeys(self.names, self._market)
        self.configure(workers=psutil.cpu_count(), markets=markets)

    def copy_market(self, count: int) -> None:
        """Makes markets m1 and up from the rows and saved models of m0."""
        self._copy_rows("markets", count, lambda name, _: "'m' || copy" if name == "name" else None)
        for table in (*MARKET_TABLES, *ISSUE_TABLES, *OUTLOOK_TABLES):
            self._copy_rows(table, count, lambda *_: None)
        models = self.folder / "state" / "models"
        for number in range(1, count + 1):
            shutil.copytree(models / "m0", models / f"m{number}")

    def copy_back(self, tables: Sequence[str], days: int) -> None:
        """Repeats the rows of these tables on each of so many earlier days."""

        def change(name: str, kind: str) -> str | None:
            if name == "is_current" and tables == OUTLOOK_TABLES:
                return "false"
            if name == "market_id":
                return name
            if name == "id" or name.endswith("_id"):
                return f"{name} + copy * 10"
            earlier = {"date": "copy", "timestamptz": "copy * interval '1 day'"}
            return f"{name} - {earlier[kind]}" if kind in earlier else None

        for table in tables:
            self._copy_rows(table, days, change)

    def settle(self) -> None:
        """What PostgreSQL would long have done, had the rows come day by day."""
        self.database.rows("VACUUM ANALYZE")
        self.database.rows("CHECKPOINT")

    def _copy_rows(self, table: str, count: int, change: Callable[[str, str], str | None]) -> None:
        columns = self.database.rows(
            """
            SELECT column_name, udt_name FROM information_schema.columns
            WHERE table_schema = 'pricecast' AND table_name = %s ORDER BY ordinal_position
            """,
            table,
        )
        values = []
        for name, kind in columns:
            is_key = name == "id" or name.endswith("_id")
            values.append(change(name, kind) or (f"{name} + copy * {ID_STEP}" if is_key else name))
        # Foreign keys go unchecked, which saves most of the time.
        self.database.rows(f"""
            SET session_replication_role = replica;
            INSERT INTO pricecast.{table} OVERRIDING SYSTEM VALUE
            SELECT {", ".join(values)} FROM pricecast.{table}, generate_series(1, {count}) AS copy
        """)


@contextmanager
def installation(market: dict, smtp: MailServer | None = None) -> Iterator[Installation]:
    """With a real PostgreSQL and a real mail server, in a folder that is deleted afterwards."""
    with (
        TemporaryDirectory(prefix="pricecast-") as folder,
        EmbeddedServer(Path(folder, "state")) as server,
        smtp or MailServer() as mail,
    ):
        migrate(server.url)
        yield Installation(Path(folder), Database(server.url), mail, market)


def core_seconds() -> float:
    """Of this process and all that it has started, alive or not: PostgreSQL and workers too."""
    total = 0.0
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total
