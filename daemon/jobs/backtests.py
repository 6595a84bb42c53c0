"""Backtests of configured markets: their data, and where they run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial

import joblib
import pandas as pd

from pricecast.errors import PricecastError
from pricecast.evaluation.backtest import Replayed, replay
from pricecast.market import LOAD_LEADS

from ..config.settings import Config
from ..runtime.cluster import make_executor
from ..sources import build_source
from ..sources.merge import MarketData, Received, merge_sources, values_of
from ..sources.protocol import Batch, Problem, Pull
from ..store.batches import Receipt, write_batch
from ..store.database import connect, open_database, transaction
from ..store.file_values import read_by_file
from ..store.markets import find_market, register, source_ids
from ..store.observations import read_doubts, read_marks, read_received
from .context import register_markets, utc_now
from .pull import pull

OUTLOOK_MODEL = "emd_qrf"
LONGEST_SECONDS = 7 * 24 * 3600

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Backtest:
    data: MarketData
    first: date
    last: date
    target: str
    model: str
    leads: Sequence[int]

    @classmethod
    def plan(
        cls,
        first: date,
        last: date,
        target: str | None,
        model: str,
        leads: Sequence[int],
        data: MarketData,
    ) -> "Backtest":
        if LOAD_LEADS not in leads:
            target = target or ("price" if "price" in data.readings else "load")
            return cls(data, first, last, target, model, leads)
        if target == "price" or model not in ("blend", OUTLOOK_MODEL):
            raise PricecastError(
                f"The 30-day horizon is that of load, by {OUTLOOK_MODEL}. "
                "Leave out --target and --model."
            )
        return cls(data, first, last, "load", OUTLOOK_MODEL, leads)

    def __call__(self, progress: Progress | None = None, parallel: bool = False) -> Replayed:
        period = self.data.history, self.first, self.last
        return replay(*period, self.target, self.model, self.leads, progress, parallel)


def run_backtests(
    config: Config, tests: Mapping[str, Backtest], progress: Progress
) -> dict[str, Replayed]:
    """Several markets run side by side. One alone spreads its members and leads over the cores."""
    if len(tests) == 1 and config.scheduler_address is None:
        parallel = (config.workers or joblib.cpu_count()) > 1
        return {name: test(progress, parallel) for name, test in tests.items()}
    replayed = {}
    with make_executor(config.workers, config.scheduler_address) as executor:
        for name, result in executor.run(tests.items(), LONGEST_SECONDS):
            if isinstance(result, Exception):
                raise result
            replayed[name] = result
            progress(len(replayed), len(tests))
    return replayed


def read_data(config: Config, name: str, warn: Callable[[str], None]) -> MarketData:
    """Files need no database, and leave it as it was. Other sources are pulled into it first."""
    faults: list[str] = []
    if all(source.kind == "files" for source in config.markets[name].sources):
        files = _Files(config, name, utc_now(), warn, faults)
        data = merge_sources(files.on_record() or files.alone(), config.markets[name])
    else:
        with open_database(config) as url:
            [context] = register_markets(config, url, utc_now, [name])
            try:
                pull(context)
            except PricecastError as error:
                faults.append(str(error))
            data = context.data()
    if not data.readings:
        raise PricecastError(" ".join(faults) or f"The sources of {name} gave no data. Check them.")
    for fault in faults:
        warn(fault)
    return data


@dataclass(frozen=True)
class _Files:
    """One reading of a market whose sources are all files."""

    config: Config
    name: str
    now: datetime
    warn: Callable[[str], None]
    faults: list[str]

    def alone(self) -> Received:
        """As a first pull would store them."""
        settings, received = self.config.markets[self.name], Received({}, {})
        for source in settings.named_sources:
            parts: dict[str, list[pd.DataFrame]] = {}
            for batch in self._batches(source, Pull(self.now, settings.timezone)):
                for warning in batch.warnings:
                    self.warn(warning)
                earlier = {series: its[-1]["start"] for series, its in parts.items()}
                for series, values in values_of(batch.table, earlier).items():
                    parts.setdefault(series, []).append(values)
            received.sources[source] = {
                series: pd.concat(its).assign(received_at=pd.Timestamp(self.now).value)
                for series, its in parts.items()
            }
        return received

    def on_record(self) -> Received | None:
        """With the versions, corrections and withdrawals that the service has, if it has any."""
        if not (self.config.database.url or (self.config.state_dir / "postgres").exists()):
            return None
        try:
            with open_database(self.config) as url:
                return self._over_the_record(url)
        except PricecastError as error:
            self.warn(f"{error} The files are read as they are, without any corrections.")
            return None

    def _over_the_record(self, url: str) -> Received | None:
        settings = self.config.markets[self.name]
        with transaction(url) as db:
            if not (market := find_market(db, self.name, self.config.markets)):
                return None
            ids = source_ids(db, market.id)
            marks = {name: read_marks(db, each) for name, each in ids.items()}
        # Read first, so that the service does not wait for a download.
        batches: dict[str, list[Batch]] = {source: [] for source in settings.named_sources}
        for source, its_batches in batches.items():
            read, forgotten, again = marks.get(source, ({}, set(), set()))
            request = Pull(
                self.now, settings.timezone, read, forgotten=forgotten, wanted_again=again
            )
            if source in ids:
                fingerprint = settings.named_sources[source].fingerprint(settings.timezone)
                request = replace(
                    request, stored=partial(read_by_file, url, ids[source], fingerprint)
                )
            try:
                its_batches.extend(self._batches(source, request))
            except PricecastError as error:  # the files are gone, but their values are not
                self.faults.append(str(error))
        with connect(url) as db:  # never committed
            ids = source_ids(db, register(db, market.name, settings))
            for source, its_settings in settings.named_sources.items():
                fingerprint = its_settings.fingerprint(settings.timezone)
                receipt = Receipt(ids[source], self.now, settings.timezone, fingerprint)
                for batch in batches[source]:
                    write_batch(db, receipt, batch)
                for doubt in read_doubts(db, ids[source]):
                    self.warn(doubt)
            return read_received(db, market.id)

    def _batches(self, source: str, request: Pull) -> Iterator[Batch]:
        settings = self.config.markets[self.name].named_sources[source]
        for item in build_source(settings, self.config.folder).pull(request):
            if not isinstance(item, Problem):
                yield item
            elif not item.pending:
                self.faults.append(item.message)
