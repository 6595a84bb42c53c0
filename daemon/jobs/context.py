"""What every job is given."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import structlog
from sqlalchemy import Connection

from pricecast.errors import PricecastError
from pricecast.market import Market
from pricecast.models import MODELS

from ..config.settings import Config, MarketConfig, file_name
from ..sources.merge import MarketData, merge_sources
from ..store.database import transaction
from ..store.markets import find_market, keep_serving, note_config, read_market, register
from ..store.observations import read_received

# For whoever is at a terminal, so it shows even when the log keeps to errors.
progress_log = structlog.get_logger("progress")
logging.getLogger("progress").setLevel(logging.INFO)

Clock = Callable[[], datetime]

# A worker is usually given several jobs of one market in a row.
_last_read: dict[tuple[str, int, int, str], MarketData] = {}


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
    def has_slow_work(self) -> bool:
        """Slow members to train, or pretrained ones whose weights may need fetching."""
        names = {*self.settings.price_members, *self.settings.load_members}
        return any(MODELS[name].slow or MODELS[name].pretrained for name in names)

    @property
    def report_path(self) -> Path:
        return report_path(self.config, self.name)

    def models_folder(self, replay: bool) -> Path:
        return models_folder(self.config, self.name) / ("replay" if replay else "live")

    def data(self) -> MarketData:
        with transaction(self.url) as db:
            # Read first, so that values withdrawn meanwhile never pass for those of the new epoch.
            market = read_market(db, self.market_id)
            key = self.url, self.market_id, market.data_version, market.epoch
            if (data := _last_read.get(key)) is None:
                _last_read.clear()
                received = read_received(db, self.market_id)
                data = _last_read[key] = merge_sources(received, self.settings, market.epoch)
        return data

    def named(self, name: str) -> "Context":
        """For a market that was renamed, while its config has the old name."""
        if name == self.name:
            return self
        chats = {
            label: chat.model_copy(update={"markets": (*chat.markets, name)})
            for label, chat in self.config.chat.items()
            if chat.markets and self.name in chat.markets
        }
        update = {
            "markets": self.config.markets | {name: self.settings},
            "chat": self.config.chat | chats,
        }
        return replace(self, config=self.config.model_copy(update=update), name=name)


def report_path(config: Config, name: str) -> Path:
    return config.state_dir / "reports" / f"{file_name(name)}.html"


def models_folder(config: Config, name: str) -> Path:
    return config.state_dir / "models" / file_name(name)


def register_markets(config: Config, url: str, clock: Clock, names: Iterable[str]) -> list[Context]:
    """Those that are not retired. A renamed one goes by its new name."""
    contexts, retired = [], []
    for name in names:
        with transaction(url) as db:
            known = find_market(db, name, config.markets)
            if known and known.retired_at:
                retired.append(
                    f"Market {name!r} is retired. Take it out of the config, "
                    "or bring it back with `pricecast market retire --undo`."
                )
                continue
            current = known.name if known else name
            market_id = register(db, current, config.markets[name])
        if current != name:
            progress_log.warning("renamed; change its name in the config", market=name, to=current)
        contexts.append(Context(config, url, clock, name, market_id).named(current))
    if retired and not contexts:
        raise PricecastError(" ".join(retired))
    for message in retired:
        progress_log.warning(message)
    with transaction(url) as db:
        for name in note_config(db, config.markets, config.state_dir, clock()):
            remedy = "pricecast market rename, or pricecast market retire"
            progress_log.warning("no longer in the config", market=name, run=remedy)
    return contexts


def follow_markets(db: Connection, contexts: Sequence[Context]) -> list[Context]:
    """A service's markets as they are now. Some may have been renamed or retired since it began."""
    by_id, by_name = {c.market_id: c for c in contexts}, {c.name: c for c in contexts}
    return [
        replace(by_name.get(name) or by_id[market_id].named(name), market_id=market_id)
        for market_id, name in sorted(keep_serving(db, list(by_id), list(by_name)).items())
    ]
