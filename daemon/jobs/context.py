"""What every job is given."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from pricecast.market import Market
from pricecast.models import MODELS

from ..config.settings import Config, MarketConfig, file_name
from ..sources.merge import MarketData, merge_sources
from ..store.database import transaction
from ..store.markets import data_version, register
from ..store.observations import read_received

Clock = Callable[[], datetime]

# A worker is usually given several jobs of one market in a row.
_last_read: dict[tuple[str, int, int], MarketData] = {}


def utc_now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Context:
    """One market in one database. It is pickled, clock and all, for the worker that does a job."""

    config: Config
    url: str
    clock: Clock
    name: str
    market_id: int

    @property
    def settings(self) -> MarketConfig:
        return self.config.markets[self.name]

    @property
    def language(self) -> str:
        return self.config.language_of(self.name)

    @cached_property
    def calendar(self) -> Market:
        """For times and days only: the resolution may depend on the data."""
        return self.settings.market()

    @property
    def slow_members(self) -> list[str]:
        names = {*self.settings.price_members, *self.settings.load_members}
        return sorted(name for name in names if MODELS[name].slow)

    @property
    def report_path(self) -> Path:
        return self.config.state_dir / "reports" / f"{file_name(self.name)}.html"

    def models_folder(self, replay: bool) -> Path:
        track = "replay" if replay else "live"
        return self.config.state_dir / "models" / file_name(self.name) / track

    def data(self) -> MarketData:
        with transaction(self.url) as db:
            key = self.url, self.market_id, data_version(db, self.market_id)
            if (data := _last_read.get(key)) is None:
                _last_read.clear()
                data = merge_sources(read_received(db, self.market_id), self.settings)
                _last_read[key] = data
        return data


def register_markets(config: Config, url: str, clock: Clock, names: Iterable[str]) -> list[Context]:
    contexts = []
    for name in names:
        with transaction(url) as db:
            market_id = register(db, name, config.markets[name])
        contexts.append(Context(config, url, clock, name, market_id))
    return contexts
