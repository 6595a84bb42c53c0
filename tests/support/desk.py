"""A market whose files a test writes, and whose pulls it runs in its own process."""

from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd

from pricecast.errors import PricecastError
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.jobs.maintenance import repair
from pricecast_daemon.jobs.pull import pull

from .site import BERLIN, DAY, ONE, Site

FILES = {"kind": "files", "path": "data/*.csv"}
PAST = DAY - 12 * ONE
# All that the commands change. Only the first two columns tell whether one was undone since.
STATE = """
    SELECT (SELECT count(*) FROM dispatch.changes) AS changes, epoch, name,
        retired_at IS NULL AS active,
        (SELECT sum(value::numeric) FROM dispatch.observations) AS observations,
        (SELECT sum(price::numeric) FROM pricecast.actuals) AS actuals,
        (SELECT sum(mae::numeric) FROM pricecast.scores) AS scores
    FROM pricecast.markets
"""


def prices(level, first=PAST, last=None, step="1h"):
    """Whole days that begin at `level`, and in which no two values are alike."""
    end = BERLIN.moment((last or first) + ONE)
    times = pd.date_range(BERLIN.moment(first), end, freq=step, inclusive="left", name="time")
    return pd.DataFrame({"price": level + np.arange(len(times)) / 8}, times.tz_convert("UTC"))


class Desk(Site):
    def __init__(self, folder, database, **options):
        super().__init__(folder, database, market={"sources": [FILES]}, **options)

    def sources(self, *sources, **market):
        self.configure(market={"sources": list(sources), **market})

    @property
    def context(self):
        config = self.config
        return register_markets(config, self.database.url, self.clock, config.markets)[0]

    def write(self, name, table, folder="data"):
        (self.folder / folder).mkdir(exist_ok=True)
        table.to_csv(self.folder / folder / name)
        return self

    def pull(self, repaired=False):
        """A minute after the last one."""
        self.clock.set(self.clock() + timedelta(minutes=1))
        with suppress(PricecastError):
            pull(self.context)
        if repaired:
            repair(self.context)
        return self

    def known(self, day=PAST, moment=None, series="price"):
        """The day's first value."""
        history = self.context.data().history
        value = (history.as_of(moment) if moment else history).actual_days(series, day, day)[0, 0]
        return None if np.isnan(value) else value

    def seen(self, day=PAST):
        """The same, on the morning after."""
        return self.known(day, BERLIN.issue_at(day + 2 * ONE))

    def cleared(self):
        statement = "SELECT interval_start, price FROM pricecast.actuals WHERE price IS NOT NULL"
        return dict(self.database.rows(statement))

    def note(self, source="files"):
        statement = "SELECT note FROM dispatch.health WHERE kind = 'source' AND name = %s"
        return self.database.value(statement, source) or ""

    def changes(self):
        statement = "SELECT action, withdrawn, added FROM dispatch.changes ORDER BY change"
        return self.database.rows(statement)
