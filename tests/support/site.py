"""A small installation: a config, a simulated market whose rows arrive on time, and a clock."""

import email
import email.policy
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from pricecast.simulation import simulate
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.demo import published
from pricecast_daemon.jobs import run_once
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.service import Service

DAY = date(2025, 2, 12)  # a Wednesday, with an evening spike
ONE = timedelta(days=1)
MARKET = """
timezone = "Europe/Berlin"
price_members = ["naive", "linear"]
load_members = ["naive"]
outlook = false
sources = [{kind = "files", path = "data.csv"}]
warnings.spike_above = 200
"""


@dataclass
class Clock:
    now: datetime

    def __call__(self):
        return self.now


class Site:
    """`top` and `market` are further lines of TOML, for the whole config and for market "m"."""

    def __init__(self, folder, database, executor, top="", market="", base=MARKET, day=DAY):
        self.folder, self.db, self.executor = folder, database, executor
        self.path = folder / "pricecast.toml"
        self.path.write_text(f'database.url = "{database.url}"\n{top}\n[markets.m]{base}{market}')
        self.config = load_config(self.path)
        self.market = self.config.markets["m"].market()
        self.table = simulate(
            self.market.timezone, day - 40 * ONE, day + 6 * ONE, faults=True, extreme_day=day
        )
        self.clock = Clock(self.market.issue_at(day).to_pydatetime())

    def at(self, day, clock, without=(), arrive=True):
        """Move to this local time on the day before `day`, with all rows published by then."""
        moment = self.market.moment(day - ONE, time.fromisoformat(clock))
        self.clock.now = moment.to_pydatetime()
        if arrive:
            rows = published(self.table, self.market, moment)
            rows.loc[self.market.moment(day) :, list(without)] = float("nan")
            rows.to_csv(self.folder / "data.csv")
        return self

    def service(self):
        return Service(self.config, self.db.url, self.clock, self.executor)

    def tick(self):
        with self.service() as service:
            service.tick()

    def run(self, day=None):
        [context] = register_markets(self.config, self.db.url, self.clock, ["m"])
        run = run_once.Run.of(context, self.executor, day)
        run_once.cycle([run])
        return run

    def mail(self, to=None):
        """What was written to the mail folder, oldest first."""
        paths = sorted(self.config.state_dir.glob("mail/*.eml"), key=lambda p: p.stat().st_mtime_ns)
        found = [
            email.message_from_bytes(p.read_bytes(), policy=email.policy.default) for p in paths
        ]
        return [message for message in found if to is None or to in message["To"]]

    def subjects(self, to=None):
        return [message["Subject"] for message in self.mail(to)]

    def prices(self, day):
        statement = "SELECT * FROM dispatch.price_forecast WHERE delivery_day = %s ORDER BY 3"
        return self.db.rows(statement, day)
