"""Backtests of configured markets: their data, and where they run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from pricecast.api import backtest
from pricecast.errors import PricecastError
from pricecast.outlook.load import MODEL as OUTLOOK_MODEL
from pricecast.outlook.load import backtest_outlook

from ..config.settings import Config
from ..runtime.cluster import make_executor
from ..sources import build_source
from ..sources.merge import MarketData, merge_sources
from ..sources.protocol import Problem, Pull
from ..sources.tables import stack
from ..store.database import open_database
from .context import register_markets, utc_now
from .pull import pull

LONGEST_SECONDS = 7 * 24 * 3600

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Backtest:
    data: MarketData
    first: date
    last: date
    target: str
    model: str
    outlook: bool

    @classmethod
    def plan(
        cls,
        first: date,
        last: date,
        target: str | None,
        model: str,
        outlook: bool,
        data: MarketData,
    ) -> "Backtest":
        if not outlook:
            target = target or ("price" if "price" in data.table else "load")
            return cls(data, first, last, target, model, outlook)
        if target == "price" or model not in ("blend", OUTLOOK_MODEL):
            raise PricecastError(
                f"The 30-day horizon is that of load, by {OUTLOOK_MODEL}. "
                "Leave out --target and --model."
            )
        return cls(data, first, last, "load", OUTLOOK_MODEL, outlook)

    def __call__(self, progress: Progress | None = None) -> pd.DataFrame:
        period = self.data.market, self.data.table, self.first, self.last
        if self.outlook:
            return backtest_outlook(*period, progress)
        return backtest(*period, self.target, self.model, progress)


def run_backtests(
    config: Config, tests: Mapping[str, Backtest], progress: Progress
) -> dict[str, pd.DataFrame]:
    """Each day follows from the one before, so it is markets that run in parallel."""
    if len(tests) == 1 and config.scheduler_address is None:
        return {name: test(progress) for name, test in tests.items()}
    frames = {}
    with make_executor(config.workers, config.scheduler_address) as executor:
        for name, result in executor.run(tests.items(), LONGEST_SECONDS):
            if isinstance(result, Exception):
                raise result
            frames[name] = result
            progress(len(frames), len(tests))
    return frames


def read_data(config: Config, name: str, warn: Callable[[str], None]) -> MarketData:
    """Files are read as they are. Other sources are pulled into the database first."""
    if all(source.kind == "files" for source in config.markets[name].sources):
        data, faults = _read_files(config, name, warn)
    else:
        with open_database(config) as url:
            [context], faults = register_markets(config, url, utc_now, [name]), []
            try:
                pull(context)
            except PricecastError as error:
                faults.append(str(error))
            data = context.data()
    if data.table.empty:
        raise PricecastError(" ".join(faults) or f"The sources of {name} gave no data. Check them.")
    for fault in faults:
        warn(fault)
    return data


def _read_files(
    config: Config, name: str, warn: Callable[[str], None]
) -> tuple[MarketData, list[str]]:
    settings = config.markets[name]
    received, faults = {}, []
    for source, its_settings in settings.named_sources.items():
        tables = []
        for item in build_source(its_settings, config.folder).pull(
            Pull(utc_now(), settings.timezone)
        ):
            if not isinstance(item, Problem):
                tables.append(item.table)
                for warning in item.warnings:
                    warn(warning)
            elif not item.pending:
                faults.append(item.message)
        if tables:
            # Of two files with the same interval the later one counts, as it does in the store.
            table = stack(tables)
            received[source] = {series: table[series].dropna() for series in table.columns}
    return merge_sources(received, settings), faults
