"""An installation to break: a config, a feed of files, and a clock that the test sets.

Run as a module, this is `pricecast serve` on that clock, waking twice a second.
"""

import json
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import psycopg

from pricecast.market import Market
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.service import Service, serve
from tests.support.reports import WithoutReports

ROOT = Path(__file__).parents[2]
BERLIN = Market(timezone="Europe/Berlin")
DAY = date(2025, 1, 15)
STAFF = ["ann@example.org", "bob@example.org"]
OPERATOR = "operator@example.org"
# The cheapest models, and a threshold so low that every day has a warning.
MARKET = {
    "timezone": BERLIN.timezone,
    "price_members": ["naive"],
    "load_members": ["naive"],
    "outlook": False,
    "sources": [{"kind": "files", "path": "feed.csv"}],
    "warnings": {"spike_above": 40, "low_below": -400},
}


@dataclass(frozen=True)
class FileClock:
    """Shows the same time to the test, the service and its workers."""

    path: Path

    def __call__(self):
        return datetime.fromisoformat(self.path.read_text())

    def set(self, moment):
        draft = self.path.with_suffix(".draft")
        draft.write_text(moment.astimezone(UTC).isoformat())
        draft.replace(self.path)


class Site:
    def __init__(self, folder, database, smtp):
        self.folder, self.database, self.smtp = folder, database, smtp
        self.path, self.log_path = folder / "pricecast.toml", folder / "service.log"
        self.clock = FileClock(folder / "clock")
        self.configure()

    def configure(self, names=("de",), market=None, **settings):
        email = {"host": self.smtp.host, "port": self.smtp.port, "security": "none"}
        document = {
            "workers": 1,
            "database": {"url": self.database.url},
            "email": email | {"to": STAFF, "operators": [OPERATOR]},
            "markets": dict.fromkeys(names, MARKET | (market or {})),
        }
        lines = [f"{key} = {_toml(value)}\n" for key, value in (document | settings).items()]
        self.path.write_text("".join(lines), encoding="utf-8")

    def feed(self, last=DAY + timedelta(days=10), days=55):
        """Later days are in the file too. The models see each only from when it is published."""
        from pricecast.simulation import simulate

        table = simulate(BERLIN.timezone, last - timedelta(days=days), last)
        table[["price", "load", "load_forecast"]].to_csv(self.folder / "feed.csv")
        return table

    def set_time(self, clock_time, day=DAY):
        """Local time on the eve of the delivery day."""
        self.clock.set(BERLIN.moment(day - timedelta(days=1), time.fromisoformat(clock_time)))

    def service(self, executor=None, reports=False):
        """In this process, to be ticked by the test. Its jobs still run in real workers."""
        if executor and not reports:
            executor = WithoutReports(executor)
        return Service(load_config(self.path), self.database.url, self.clock, executor)

    @contextmanager
    def serving(self, prefix=(), tick_seconds=0.5, **options):
        with self.log_path.open("ab") as log:
            arguments = [self.path, self.clock.path, str(tick_seconds)]
            command = [*prefix, sys.executable, "-m", __name__, *arguments]
            process = subprocess.Popen(command, cwd=ROOT, stderr=log, **options)
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(120)
            finally:
                process.kill()

    def command(self, *arguments):
        program = [sys.executable, "-m", "pricecast_daemon.cli", "--config", self.path]
        return subprocess.run([*program, *arguments], capture_output=True, text=True)

    def logged(self, event, **fields):
        lines = self.log_path.read_text().split("\n")[:-1]
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        wanted = {"event": event, **fields}
        return [entry for entry in entries if wanted.items() <= entry.items()]

    def mail_to(self, address):
        pairs = zip(list(self.smtp.envelopes), self.smtp.messages, strict=False)
        return [message for envelope, message in pairs if address in envelope.rcpt_tos]

    def subjects(self, address=OPERATOR):
        return [str(message["Subject"]) for message in self.mail_to(address)]

    def intervals(self, day=DAY, view="price_forecast"):
        statement = f"SELECT count(*) FROM dispatch.{view} WHERE delivery_day = %s"
        return self.database.value(statement, day)

    def error_of(self, name):
        statement = "SELECT max(last_error) FROM dispatch.health WHERE name = %s"
        return self.database.value(statement, name)


@contextmanager
def writes_held_up(database, table):
    """Yields a function that names the connections whose insert into the table is waiting."""
    waiting = """
        SELECT application_name FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE %s
    """
    with closing(psycopg.connect(database.url)) as connection:
        connection.execute(f"LOCK pricecast.{table} IN SHARE MODE")
        yield lambda: database.column(waiting, f"%INSERT INTO pricecast.{table}%")


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


if __name__ == "__main__":
    configure_logging()
    serve(load_config(Path(sys.argv[1])), FileClock(Path(sys.argv[2])), float(sys.argv[3]))
