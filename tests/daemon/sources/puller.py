"""Pulls a source as the store does, keeping its marks and values in memory."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from pricecast.market import Market
from pricecast_daemon.config.sources import SourceSettings
from pricecast_daemon.sources import build_source
from pricecast_daemon.sources.protocol import Batch, Pull
from pricecast_daemon.sources.tables import empty_table

BERLIN = "Europe/Berlin"
read_settings = TypeAdapter(SourceSettings).validate_python


class Puller:
    def __init__(self, folder=Path(), market_timezone=BERLIN, state_dir=None, **settings):
        self.folder, self.timezone, self.state_dir = folder, market_timezone, state_dir
        self.settings = settings
        self.marks = {}
        self.table = empty_table()

    def pull(self, now="2025-03-10 09:00", stop_after=None):
        self.batches, self.problems, self.steps = [], [], []
        source = build_source(read_settings(self.settings), self.folder)
        request = Pull(
            pd.Timestamp(now, tz=self.timezone).to_pydatetime(),
            self.timezone,
            dict(self.marks),
            lambda done, total: self.steps.append((done, total)),
            self.state_dir,
        )
        for item in source.pull(request):
            if isinstance(item, Batch):
                self._store(item)
            else:
                self.problems.append(item)
            if len(self.batches) == stop_after:
                break
        return self

    def _store(self, batch):
        index = batch.table.index
        assert (index.name, str(index.tz)) == ("time", "UTC")
        table = batch.table
        if "issued_at" in table:
            table = table.set_index("issued_at", append=True)
        assert table.index.is_unique and index.is_monotonic_increasing
        assert all(kind == "float64" for kind in table.dtypes)
        self.batches.append(batch)
        self.marks[batch.key] = batch.mark
        if not table.empty:
            self.table = table if self.table.empty else table.combine_first(self.table)

    @property
    def broken(self):
        return " ".join(problem.message for problem in self.problems if not problem.pending)

    @property
    def pending(self):
        return " ".join(problem.message for problem in self.problems if problem.pending)


def day(text):
    return date.fromisoformat(text)


def local(text):
    return pd.Timestamp(text, tz=BERLIN).tz_convert("UTC")


def made_up(first, last, step="15min"):
    """Whole Berlin days in which no two values are alike."""
    end = local(pd.Timestamp(last) + pd.Timedelta(days=1))
    times = pd.date_range(local(first), end, freq=step, inclusive="left", name="time", unit="ns")
    names = ["price", "load", "load_forecast", "generation_wind", "generation_solar"]
    rising = np.arange(len(times), dtype=float)
    return pd.DataFrame({name: rising + 1e5 * n + 1 for n, name in enumerate(names)}, times)


def hours(first, last, timezone, *names):
    """Whole local days in which no two values are alike."""
    times = Market(timezone=timezone).intervals(day(first), day(last))
    rising = np.arange(len(times), dtype=float)
    return pd.DataFrame({name: rising + 1e4 * n + 11 for n, name in enumerate(names)}, times)


def without(table, first, last=None, series="price"):
    table = table.copy()
    table.loc[local(first) : local(f"{last or first[:10]} 23:59"), series] = np.nan
    return table


def assert_same(found, expected):
    found = found.set_axis(found.index.as_unit("ns"))
    pd.testing.assert_frame_equal(found, expected, check_like=True, check_freq=False)
