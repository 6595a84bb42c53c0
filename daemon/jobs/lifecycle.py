"""Renaming and retiring a market. Each is planned first, so that it can be shown."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from itertools import count

from pydantic import TypeAdapter, ValidationError

from pricecast.errors import PricecastError

from ..config.settings import Config, Name
from ..store import lifecycle
from ..store.database import AnyRow, transaction
from .context import Clock, models_folder, report_path
from .corrections import Plan


def rename(config: Config, url: str, clock: Clock, old: str, new: str) -> Plan:
    try:
        TypeAdapter(Name).validate_python(new)
    except ValidationError:
        raise PricecastError("A name needs 1 to 100 printable characters.") from None
    if old == new or {old, new} <= config.markets.keys():
        raise PricecastError(f"{new!r} is taken in the config. Leave only one of the names there.")
    with transaction(url) as db:
        markets = lifecycle.list_markets(db)
    market = _named(markets, old)
    lines = [f"Market {old} becomes {new}, with its data, models and {market.days} days of record."]
    if new in markets:
        # The config was changed first, and a new market has begun under the new name.
        lines.append(
            f"The market that is now called {new} is retired as {_spare_name(markets, new)}. It "
            f"keeps its own data and {markets[new].days} days of record."
        )

    def carry_out() -> str:
        with transaction(url) as db:
            now, markets = clock(), lifecycle.list_markets(db)
            if other := markets.get(new):
                if not other.retired_at:
                    lifecycle.retire(db, other, now)
                lifecycle.rename(db, other, _spare_name(markets, new), now)
            lifecycle.rename(db, _named(markets, old), new, now)
        _move_files(config, old, new)
        to_do = f" Now call it {new} in the config too." if old in config.markets else ""
        return f"Renamed {old} to {new}.{to_do}"

    return Plan(lines, carry_out)


def retire(config: Config, url: str, clock: Clock, name: str, undo: bool) -> Plan:
    with transaction(url) as db:
        market = _named(lifecycle.list_markets(db), name)
    if bool(market.retired_at) != undo:
        raise PricecastError(f"Market {name!r} is {'not' if undo else 'already'} retired.")

    def carry_out() -> str:
        with transaction(url) as db:
            act = lifecycle.resume if undo else lifecycle.retire
            act(db, _named(lifecycle.list_markets(db), name), clock())
        if undo:
            return f"{name} is back. Restart `serve` with a config that has it."
        return f"Retired {name}.{' Now take it out of the config.' * (name in config.markets)}"

    if undo:
        return Plan([f"Market {name} is pulled and forecast again."], carry_out)
    lines = [
        f"Market {name} is no longer pulled or forecast, and leaves dispatch.health. "
        f"Its data and {market.days} days of record stay."
    ]
    if market.waiting:
        lines.append(f"Messages that are waiting, and will not be sent: {market.waiting}.")
    return Plan(lines, carry_out)


def _named(markets: Mapping[str, AnyRow], name: str) -> AnyRow:
    if name not in markets:
        known = ", ".join(markets) or "none"
        raise PricecastError(f"The database has no market named {name!r}. It has {known}.")
    return markets[name]


def _spare_name(markets: Mapping[str, AnyRow], name: str) -> str:
    return next(spare for n in count(1) if (spare := f"{name}-retired-{n}") not in markets)


def _move_files(config: Config, old: str, new: str) -> None:
    """Both are made again if this fails, or is cut short."""
    shutil.rmtree(models_folder(config, new), ignore_errors=True)
    for path_of in (models_folder, report_path):
        with suppress(OSError):
            path_of(config, old).replace(path_of(config, new))
