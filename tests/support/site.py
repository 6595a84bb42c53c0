"""A small installation: a config, a simulated market, and a clock that the test sets.

Run as a module, this is `pricecast serve` on that clock.
"""

import email
import email.policy
import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path

from pricecast.market import Market
from pricecast.simulation import simulate
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.demo import published
from pricecast_daemon.jobs import run_once
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.service import Service, serve
from tests.support.reports import WithoutReports

ROOT = Path(__file__).parents[2]
BERLIN = Market(timezone="Europe/Berlin")
DAY = date(2025, 2, 12)  # a Wednesday
ONE = timedelta(days=1)
STAFF = ["ann@example.org", "bob@example.org"]
OPERATOR = "operator@example.org"
MARKET = {
    "timezone": BERLIN.timezone,
    "price_members": ["naive", "linear"],
    "load_members": ["naive"],
    "outlook": False,
    "sources": [{"kind": "files", "path": "data.csv"}],
    "warnings": {"spike_above": 200},
}
# The cheapest models, and a threshold so low that every day has a warning.
CHEAP = {"price_members": ["naive"], "warnings": {"spike_above": 40, "low_below": -400}}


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
    """At the issue time of `DAY`, with no data yet. Without `smtp`, mail goes to a folder.

    `market` overrides keys of `MARKET`, and `settings` those at the top of the config.
    """

    def __init__(self, folder, database, executor=None, smtp=None, market=None, **settings):
        self.folder, self.database, self.executor, self.smtp = folder, database, executor, smtp
        self.path, self.log_path = folder / "pricecast.toml", folder / "service.log"
        self.clock = FileClock(folder / "clock")
        self._base = MARKET | (market or {})
        self.configure(**settings)
        self.set_time("11:00")

    def configure(self, names=("m",), market=None, **settings):
        document = {
            "database": {"url": self.database.url},
            "workers": 1,
            "markets": dict.fromkeys(names, self._base | (market or {})),
        }
        if self.smtp:
            server = {"host": self.smtp.host, "port": self.smtp.port, "security": "none"}
            document["email"] = server | {"to": STAFF, "operators": [OPERATOR]}
        lines = [f"{key} = {_toml(value)}\n" for key, value in (document | settings).items()]
        self.path.write_text("".join(lines), encoding="utf-8")

    @property
    def config(self):
        return load_config(self.path)

    @cached_property
    def table(self):
        """What `at` publishes. It has faults, and an evening spike on `DAY`."""
        first, last = DAY - 40 * ONE, DAY + 6 * ONE
        return simulate(BERLIN.timezone, first, last, faults=True, extreme_day=DAY)

    def set_time(self, clock_time, day=DAY):
        """Local time on the eve of the delivery day."""
        self.clock.set(BERLIN.moment(day - ONE, time.fromisoformat(clock_time)))

    def at(self, day, clock_time, without=(), arrive=True):
        """Set the time, and write the rows that are published by then."""
        self.set_time(clock_time, day)
        if arrive:
            rows = published(self.table, BERLIN, self.clock())
            rows.loc[BERLIN.moment(day) :, list(without)] = float("nan")
            rows.to_csv(self.folder / "data.csv")
        return self

    def feed(self, last=DAY + 10 * ONE, days=41):
        """Write faultless days all at once. The models see each only from when it is published."""
        table = simulate(BERLIN.timezone, last - days * ONE, last)
        table[["price", "load", "load_forecast"]].to_csv(self.folder / "data.csv")

    def service(self, executor=None, reports=False):
        """In this process, to be ticked by the test. Its jobs still run in real workers."""
        executor = executor or self.executor
        if executor and not reports:
            executor = WithoutReports(executor)
        return Service(self.config, self.database.url, self.clock, executor)

    def tick(self):
        with self.service() as service:
            service.tick()

    def run(self, day=None, muted=False, slow=True):
        config = self.config.muted() if muted else self.config
        [context] = register_markets(config, self.database.url, self.clock, ["m"])
        run = run_once.Run.of(context, WithoutReports(self.executor), day, slow)
        run_once.cycle([run])
        return run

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

    def mail(self, to=None):
        """What the mail server took or the mail folder holds, oldest first."""
        if self.smtp:
            pairs = zip(list(self.smtp.envelopes), self.smtp.messages, strict=False)
            return [message for envelope, message in pairs if to is None or to in envelope.rcpt_tos]
        paths = sorted(self.config.state_dir.glob("mail/*.eml"), key=lambda p: p.stat().st_mtime_ns)
        found = [
            email.message_from_bytes(p.read_bytes(), policy=email.policy.default) for p in paths
        ]
        return [message for message in found if to is None or to in message["To"]]

    def subjects(self, to=None):
        return [str(message["Subject"]) for message in self.mail(to)]

    def prices(self, day):
        statement = "SELECT * FROM dispatch.price_forecast WHERE delivery_day = %s ORDER BY 3"
        return self.database.rows(statement, day)

    def intervals(self, day=DAY, view="price_forecast"):
        statement = f"SELECT count(*) FROM dispatch.{view} WHERE delivery_day = %s"
        return self.database.value(statement, day)

    def error_of(self, name):
        statement = "SELECT max(last_error) FROM dispatch.health WHERE name = %s"
        return self.database.value(statement, name)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


if __name__ == "__main__":
    configure_logging()
    serve(load_config(Path(sys.argv[1])), FileClock(Path(sys.argv[2])), float(sys.argv[3]))
