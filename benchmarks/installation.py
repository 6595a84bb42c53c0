"""A simulated installation for the service's benchmarks, and the copying of its one market."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import psycopg

from pricecast.simulation import simulate
from pricecast_daemon.demo import published
from pricecast_daemon.store.database import migrate
from pricecast_daemon.store.embedded import EmbeddedServer
from tests.conftest import Database
from tests.support.site import BERLIN, Site
from tests.support.smtp import MailServer

# A copy's ids are the original's plus a multiple of this.
ID_STEP = 10_000_000
FIRST_DAY = date(2025, 1, 15)
ONE_DAY, YEAR = timedelta(days=1), timedelta(days=365)
NIGHT, MORNING = "02:00", "11:00"
ISSUE_TABLES = (
    *("issues", "forecasts", "intervals", "densities", "members", "scores", "warnings"),
    *("further_thresholds", "whole_days", "outlooks", "outlook_days", "outlook_weeks"),
)


Change = Callable[[str, str], str | None]  # a column's name and type, to its value in a copy


def _same(name: str, kind: str) -> None:
    return None


class Installation(Site):
    """Its markets read a long history once, and then the last few days as they are published."""

    def __init__(self, folder: Path, database: Database, smtp: MailServer, market: dict) -> None:
        super().__init__(folder, database, smtp=smtp)
        sources = [{"kind": "files", "path": "*.csv"}]
        self._market = {"timezone": BERLIN.timezone, "country": "DE", "sources": sources} | market
        self.use(range(1))

    def simulate(self, first: date, last: date, resolution: str = "1h") -> None:
        self._calendar = replace(BERLIN, resolution=resolution)
        self._table = simulate(BERLIN.timezone, first, last, resolution, faults=True)

    def advance(self, clock_time: str, day: date) -> None:
        self.set_time(clock_time, day)
        now, history = self.clock(), self.folder / "history.csv"
        if history.exists():
            recent = self._table.loc[now - timedelta(days=3) : now + timedelta(days=3)]
            published(recent, self._calendar, now).to_csv(self.folder / "recent.csv")
        else:
            published(self._table, self._calendar, now).to_csv(history)

    def use(self, numbers: range, **settings: object) -> None:
        self.names = [f"m{number}" for number in numbers]
        markets = dict.fromkeys(self.names, self._market)
        self.configure(workers=psutil.cpu_count(), markets=markets, **settings)

    def check(self, excused: Sequence[str] = ()) -> None:
        """A figure counts only if all the work was done."""
        faults = self.database.rows(
            """
            SELECT name, error FROM pricecast.jobs WHERE error IS NOT NULL
            UNION ALL SELECT name, left_out FROM pricecast.members
            WHERE left_out IS NOT NULL AND name <> ALL(%s::text[])
        """,
            list(excused),
        )
        if faults:
            raise SystemExit(f"Not all went well: {faults[:3]}")

    def tables(self) -> list[str]:
        """All that hold a market's rows."""
        return self.database.column(r"""
            SELECT DISTINCT table_name FROM information_schema.columns
            JOIN pg_tables ON (schemaname, tablename) = (table_schema, table_name)
            WHERE table_schema = 'pricecast' AND column_name ~ '(^|_)id$' ORDER BY 1
        """)

    def save(self, folder: Path) -> None:
        """Its rows, saved models, input files and clock, for `load`."""
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        self._copy_files(self.folder, folder)
        with psycopg.connect(self.database.url) as connection:
            for table in self.tables():
                with connection.cursor().copy(f"COPY pricecast.{table} TO STDOUT") as rows:
                    (folder / f"{table}.rows").write_bytes(b"".join(rows))

    def load(self, folder: Path) -> None:
        self._copy_files(folder, self.folder)
        with psycopg.connect(self.database.url) as connection:
            connection.execute("SET session_replication_role = replica")
            for table in self.tables():
                with connection.cursor().copy(f"COPY pricecast.{table} FROM STDIN") as rows:
                    rows.write((folder / f"{table}.rows").read_bytes())
            connection.execute(f"""
                SELECT setval(oid, {ID_STEP // 2}) FROM pg_class
                WHERE relkind = 'S' AND relnamespace = 'pricecast'::regnamespace
            """)

    def copy_market(self, count: int) -> None:
        """Makes markets m1 and up from the rows and saved models of m0."""
        for table in self.tables():
            names = {"name": "'m' || copy"} if table == "markets" else {}
            self._copy_rows(table, count, lambda name, _, names=names: names.get(name))
        models = self.folder / "state" / "models"
        for number in range(1, count + 1):
            shutil.copytree(models / "m0", models / f"m{number}")

    def copy_back(self, tables: Sequence[str], days: int) -> None:
        """Repeats the rows of these tables on each of so many earlier days."""

        def change(name: str, kind: str) -> str | None:
            if name == "is_current" and table == "outlooks":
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

    def shifted_columns(self, table: str, change: Change = _same, step: int = ID_STEP) -> str:
        """The select list for the row's copy number `copy`, which has keys of its own."""
        columns = self.database.rows(
            """
            SELECT column_name, udt_name FROM information_schema.columns
            WHERE table_schema = 'pricecast' AND table_name = %s ORDER BY ordinal_position
            """,
            table,
        )
        values = []
        for name, kind in columns:
            own = f"{name} || copy" if kind == "text" else f"{name} + copy * {step}"
            is_key = name == "id" or name.endswith("_id")
            values.append(change(name, kind) or (own if is_key else name))
        return ", ".join(values)

    def _copy_rows(self, table: str, count: int, change: Change) -> None:
        # Foreign keys go unchecked, which saves most of the time.
        self.database.rows(f"""
            SET session_replication_role = replica;
            INSERT INTO pricecast.{table} OVERRIDING SYSTEM VALUE
            SELECT {self.shifted_columns(table, change)}
            FROM pricecast.{table}, generate_series(1, {count}) AS copy
        """)

    @staticmethod
    def _copy_files(source: Path, target: Path) -> None:
        for path in (*source.glob("*.csv"), source / "clock"):
            shutil.copy2(path, target)
        if (models := source / "state/models").exists():
            shutil.copytree(models, target / "state/models")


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


def megabytes(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6
