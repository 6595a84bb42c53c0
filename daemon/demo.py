"""The real cycle over the last days of a simulated market."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from filelock import FileLock

from pricecast.errors import PricecastError
from pricecast.market import ONE_DAY, Market, days_between
from pricecast.simulation import simulate

from .config.settings import Config, load_config
from .jobs import run_once
from .jobs.context import register_markets, utc_now
from .runtime.executor import Executor
from .store.database import transaction
from .store.markets import delete_market

NAME = "simulated"
HISTORY = timedelta(days=120)
LIVE_DAYS = 3
HEADING = "# Written by `pricecast demo`, which starts this market afresh each time."
CONFIG = f"""{HEADING}
[markets.{NAME}]
simulated = true
timezone = "Europe/Berlin"
country = "DE"
resolution = "1h"
price_members = ["naive", "linear"]
load_members = ["naive", "linear"]

[[markets.{NAME}.sources]]
kind = "files"
path = "{NAME}.csv"

[markets.{NAME}.warnings]
spike_above = 200
"""


@contextmanager
def demo_config(folder: Path) -> Iterator[Config]:
    """Demos that share a folder take turns."""
    path = folder / "pricecast.toml"
    if path.exists() and not path.read_bytes().startswith(HEADING.encode()):
        raise PricecastError(f"{path} is not the demo's. Name another folder with --folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "demo.lock"):
        path.write_text(CONFIG, encoding="utf-8")
        yield load_config(path)


def run_demo(config: Config, url: str, executor: Executor) -> Iterator[run_once.Run]:
    """Yields each morning's run. The last is for tomorrow, which has an evening spike."""
    with transaction(url) as db:
        delete_market(db, NAME)
    for folder in ("models", "mail"):
        shutil.rmtree(config.state_dir / folder, ignore_errors=True)
    market = config.markets[NAME].market()
    tomorrow = market.day_of(utc_now()) + ONE_DAY
    table = simulate(
        market.timezone, tomorrow - HISTORY, tomorrow, faults=True, extreme_day=tomorrow
    )
    for day in days_between(tomorrow - (LIVE_DAYS - 1) * ONE_DAY, tomorrow):
        published(table, market, market.issue_at(day)).to_csv(config.folder / f"{NAME}.csv")
        run = _morning(config, url, executor, day)
        if errors := [*run_once.cycle([run]), *run.runner.failures.values()]:
            raise PricecastError(errors[0])
        yield run


def published(table: pd.DataFrame, market: Market, moment: pd.Timestamp) -> pd.DataFrame:
    """The values that had appeared by then."""
    ends = pd.DatetimeIndex(table.index) + market.step
    known = {
        name: market.publication(name).published_at(ends, market.timezone) <= moment
        for name in table.columns
    }
    return table.where(pd.DataFrame(known, index=table.index)).dropna(how="all")


def _morning(config: Config, url: str, executor: Executor, day: date) -> run_once.Run:
    now = config.markets[NAME].market().issue_at(day).to_pydatetime()
    [context] = register_markets(config, url, lambda: now, [NAME])
    return run_once.Run.of(context, executor, day)
