"""Putting a market's data right. Each way is planned first, so that it can be shown."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection

from pricecast.errors import PricecastError
from pricecast.market import ONE_DAY

from ..config.settings import Config
from ..config.sources import FilesSettings
from ..reading.reader import read_file
from ..reading.settings import ReadSettings
from ..sources.files import Files
from ..sources.merge import KEY, values_of
from ..store.alerts import record_retraining
from ..store.changes import record_change
from ..store.corrections import write_corrections
from ..store.database import lock, storable, transaction
from ..store.markets import find_market, lock_market
from ..store.withdrawals import (
    Selection,
    count_without_origin,
    find_shares,
    forget,
    read_origins,
    read_sources,
)
from .context import Clock, Context
from .maintenance import rebuild

REBUILT = (
    "Scores are worked out again at once, and the models start afresh with the next `run`, or "
    "within a minute if `serve` is running. What was issued stays on record."
)


@dataclass(frozen=True)
class Plan:
    lines: list[str]  # what it will do
    carry_out: Callable[[], str]  # in one transaction; says what it did


def stored_market(config: Config, url: str, clock: Clock, name: str) -> Context:
    """Unlike registering it, this changes nothing."""
    with transaction(url) as db:
        market = find_market(db, name, config.markets)
    if market is None:
        raise PricecastError(f"Nothing is stored for market {name!r}. Start with `pricecast run`.")
    return Context(config, url, clock, name, market.id).named(market.name)


def forget_file(context: Context, path: Path) -> Plan:
    with transaction(context.url) as db:
        sources = read_sources(db, context.market_id)
        origin = _origin_of(path, read_origins(db, sources), context.config.folder)
        unknown = count_without_origin(db, sources)
    notes = ["It is not read again until it changes. Other files' values for its times come back."]
    if unknown:
        notes.append(
            f"{unknown:,} values of this market were stored before origins were kept. "
            "If any of them are wrong too, withdraw them with --series."
        )
    return _forgetting(context, Selection(f"file {origin}", sources, origin=origin), notes)


def forget_source(context: Context, name: str) -> Plan:
    with transaction(context.url) as db:
        sources = read_sources(db, context.market_id)
    chosen = [source_id for source_id, its_name in sources.items() if its_name == name]
    if not chosen:
        raise PricecastError(
            f"Market {context.name!r} has no source {name!r}. It has {', '.join(sources.values())}."
        )
    notes = []
    if (settings := context.settings.named_sources.get(name)) and settings.kind == "files":
        notes.append("Its files are not read again until they change.")
    elif settings:
        notes.append("It is still in the config, so the next pull fetches it afresh.")
    return _forgetting(context, Selection(f"source {name}", chosen), notes)


def forget_days(context: Context, series: str, first: date, last: date) -> Plan:
    with transaction(context.url) as db:
        sources = read_sources(db, context.market_id)
    subject, period = f"{series}, {first} to {last}", _period(context, first, last)
    note = "They stay out when a source repeats them. Other values for these times will count."
    return _forgetting(context, Selection(subject, sources, series=series, period=period), [note])


def correct(context: Context, path: Path, like: str | None) -> Plan:
    """`like` names the files source whose reading settings apply."""
    settings = context.settings.named_sources.get(like) if like else ReadSettings()
    if not isinstance(settings, ReadSettings):
        raise PricecastError(f"Market {context.name!r} has no source {like!r} of the kind files.")
    timezone, known = context.settings.timezone, context.data().readings
    if isinstance(settings, FilesSettings):
        reading = Files(settings, context.config.folder).read(path, timezone)
    else:
        reading = read_file(path, settings, timezone)
    values = values_of(reading.table, {name: its.starts for name, its in known.items()})
    corrections = {name: its for name, its in values.items() if name in known}
    if not corrections and known:
        raise PricecastError(
            f"{path} has {', '.join(values)}, but market {context.name!r} has {', '.join(known)}. "
            "Name the columns after those, or read the file like a source with --like."
        )
    corrections = corrections or values
    notes = [
        f"{name} is no series of this market, and is left out."
        for name in values.keys() - corrections.keys()
    ]
    notes += reading.warnings
    return _correcting(context, "correct", str(path.resolve()), corrections, notes)


def accept(context: Context, series: str, first: date, last: date) -> Plan:
    start, end = (edge.value for edge in _period(context, first, last))
    readings = context.data().readings.get(series)
    if readings is not None:
        readings = readings[(start <= readings.starts) & (readings.starts < end)]
    if not readings:
        raise PricecastError(f"There is no value of {series!r} from {first} to {last}.")
    columns = readings.starts, readings.issued_at, readings.lengths, readings.values
    values = pd.DataFrame(dict(zip([*KEY, "length", "value"], columns, strict=True)))
    present = {series: values.drop_duplicates([*KEY, "length"], keep="last")}
    return _correcting(context, "accept", f"accepted-{series}-{first}-{last}", present, [])


def retrain(contexts: list[Context]) -> Plan:
    def carry_out() -> str:
        with transaction(contexts[0].url) as db:
            for context in sorted(contexts, key=lambda each: each.market_id):
                record_change(db, context.market_id, context.clock(), "retrain", "all models")
                record_retraining(db, context.market_id, context.clock())
        return "They are trained by the next `run`, or within a minute if `serve` is running."

    names = ", ".join(context.name for context in contexts)
    return Plan(
        [f"The models of {names}, and the errors that they learned, are discarded."], carry_out
    )


def _forgetting(context: Context, selection: Selection, notes: list[str]) -> Plan:
    with transaction(context.url) as db:
        names, shares = read_sources(db, context.market_id), find_shares(db, selection)
    if not shares:
        raise PricecastError(f"Market {context.name!r} has no values of {selection.subject}.")

    def carry_out() -> str:
        # A pull that is under way would write the marks of its files and days after ours.
        with lock(context.url, f"pull {context.name}", wait=True):
            count = _change(context, partial(forget, selection=selection, now=context.clock()))
        return f"Withdrew {count:,} values."

    values = {f"{each.series} from {names[each.source_id]}": each.values for each in shares}
    heading = f"To withdraw from market {context.name}: {selection.subject}"
    return Plan([heading, *_describe(context, values), *notes, REBUILT], carry_out)


def _correcting(
    context: Context, action: str, origin: str, values: dict[str, pd.DataFrame], notes: list[str]
) -> Plan:
    def carry_out() -> str:
        write = partial(write_corrections, action=action, origin=origin, corrections=values)
        count = _change(context, partial(write, now=context.clock()))
        return f"Stored {count:,} corrections. To undo it, forget them with --file {origin}"

    heading = f"To store in market {context.name}, above every source and never set aside:"
    return Plan([heading, *_describe(context, values), *notes, REBUILT], carry_out)


def _change(context: Context, write: Callable[[Connection, int], int]) -> int:
    with transaction(context.url) as db:
        lock_market(db, context.market_id)
        count = write(db, context.market_id)
        rebuild(db, context)
    return count


def _describe(context: Context, values: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    for label, its in values.items():
        ends = its["start"].min(), its["start"].max()
        first, last = pd.to_datetime(ends, utc=True).tz_convert(context.settings.timezone)
        yield (
            f"  {label}: {len(its):,} values, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, "
            f"between {its['value'].min():,.2f} and {its['value'].max():,.2f}"
        )


def _period(context: Context, first: date, last: date) -> tuple[pd.Timestamp, pd.Timestamp]:
    if last < first:
        raise PricecastError(f"--to ({last}) is before --from ({first}). Swap them.")
    return context.calendar.moment(first), context.calendar.moment(last + ONE_DAY)


def _origin_of(path: Path, origins: list[str], folder: Path) -> str:
    """By where the file is or was, as the source names it, or by its bare name."""
    given, place = storable(str(path)), storable(str(path.resolve()))
    found = (
        [origin for origin in origins if str((folder / origin).resolve()) == place]
        or [origin for origin in origins if Path(origin) == Path(given)]
        or [origin for origin in origins if Path(origin).name == given]
    )
    if len(found) > 1:
        raise PricecastError(f"{given} may be {' or '.join(found[:5])}. Give its whole path.")
    if not found:
        raise PricecastError(
            f"No stored value is known to come from {given}. The column origin of "
            "dispatch.observations has the files' names; or choose by --series, --from and --to."
        )
    return found[0]
