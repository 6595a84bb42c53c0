"""A market's readings from its several sources, whether they were stored first or not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from pricecast.arrays import Flags, Integers
from pricecast.data.grid import TARGETS
from pricecast.data.history import History
from pricecast.data.readings import (
    HOUR,
    ISSUED_AT,
    UNSTATED,
    Readings,
    infer_resolution,
    interval_lengths,
    nanoseconds,
)
from pricecast.data.versions import runs
from pricecast.market import Market

from ..config.settings import MarketConfig

# The columns of a frame of values, a row a version. Times are UTC nanoseconds.
KEY = ["start", "issued_at"]
VERSION = [*KEY, "value", "length", "received_at"]


@dataclass(frozen=True)
class Received:
    """Frames of versions by series, each in the order of storing."""

    sources: dict[str, dict[str, pd.DataFrame]]  # in the config's order
    corrections: dict[str, pd.DataFrame]


@dataclass(frozen=True)
class MarketData:
    """All that the models need. It travels to other machines without its history."""

    market: Market
    readings: Mapping[str, Readings]
    epoch: str = ""  # changes with the past, when values are withdrawn or corrected

    @cached_property
    def history(self) -> History:
        return History(self.market, self.readings)

    @property
    def has_targets(self) -> bool:
        """Without building the history, which on a cluster only the workers need."""
        return any(name in self.readings for name in TARGETS)

    def brought_forward(self, issue_at: datetime, until: datetime) -> "MarketData":
        """For a live forecast, which sees what has come since its issue time."""
        moved = {name: its.brought_forward(issue_at, until) for name, its in self.readings.items()}
        as_before = all(
            np.array_equal(its.received_at, self.readings[name].received_at)
            and np.array_equal(its.issued_at, self.readings[name].issued_at)
            for name, its in moved.items()
        )
        return self if as_before else replace(self, readings=moved)  # its history may be built

    def __getstate__(self) -> dict[str, object]:
        return {"market": self.market, "readings": self.readings, "epoch": self.epoch}


def values_of(
    table: pd.DataFrame, known_starts: Mapping[str, Integers | pd.Series]
) -> dict[str, pd.DataFrame]:
    """A batch's values by series. Where they lie far apart, those known tell their lengths."""
    if table.empty:
        return {}
    times = nanoseconds(table.index)
    issued = nanoseconds(table[ISSUED_AT]) if ISSUED_AT in table else np.full(len(table), UNSTATED)
    found = {}
    for name in table.columns.drop(ISSUED_AT, errors="ignore"):
        given = table[name].notna().to_numpy()
        if not given.any():
            continue
        starts = times[given]
        lengths = interval_lengths(name, starts)
        distinct = pd.Index(np.unique(starts))
        in_a_run = (distinct.get_indexer(pd.Index(starts + lengths)) >= 0) | (
            distinct.get_indexer(pd.Index(starts - lengths)) >= 0
        )
        sure = in_a_run & (lengths > 0) & (lengths <= HOUR)
        if name in known_starts and not sure.all():
            among_all = interval_lengths(name, np.append(starts, known_starts[name]))
            lengths = np.where(sure, lengths, among_all[: len(starts)])
        columns = {"start": starts, "issued_at": issued[given], "length": lengths}
        found[name] = pd.DataFrame({**columns, "value": table[name].to_numpy(float)[given]})
    return found


def merge_sources(received: Received, settings: MarketConfig, epoch: str = "") -> MarketData:
    """An earlier source is the better one. A series' fallback comes last."""
    sources, readings = received.sources, {}
    for name in sorted({name for its in (*sources.values(), received.corrections) for name in its}):
        order = sorted(sources, key=lambda source: source == settings.fallbacks.get(name))
        offers = [_readings(name, sources[each][name]) for each in order if name in sources[each]]
        parts = [_best_versions(offers)] if offers else []
        if name in received.corrections:
            corrections = _without_repeats(_readings(name, received.corrections[name]))
            parts.append(replace(corrections, confirmed=np.ones(len(corrections), dtype=bool)))
        readings[name] = Readings.join(parts)
    return MarketData(settings.market(infer_resolution(readings)), readings, epoch)


def _readings(name: str, values: pd.DataFrame) -> Readings:
    starts, lengths = values["start"].to_numpy(), values["length"].to_numpy()
    if not lengths.all():
        lengths = np.where(lengths > 0, lengths, interval_lengths(name, starts))
    moments = values["issued_at"].to_numpy(), values["received_at"].to_numpy()
    unconfirmed = np.zeros(len(values), dtype=bool)
    return Readings(starts, values["value"].to_numpy(), lengths, *moments, unconfirmed)


def _best_versions(offers: Sequence[Readings]) -> Readings:
    """A worse source's value counts only until a better one has any value in its hour.

    Whole hours, so that an hourly value is never followed by another source's last three quarters.
    """
    kept = offers[0]
    for worse in offers[1:]:
        kept = Readings.join([worse[~_outranked(worse, kept)], kept])
    return _without_repeats(kept[np.argsort(kept.received_at, kind="stable")])


def _outranked(worse: Readings, better: Readings) -> Flags:
    """Which came, or were issued, no earlier than the better source's first value of their hour."""
    (rows, hours), (better_rows, better_hours) = _hours(worse), _hours(better)
    first = _moments(better).iloc[better_rows].groupby(better_hours).min()
    first = first.reindex(hours, fill_value=np.iinfo(np.int64).max)
    beaten = (first.to_numpy() <= _moments(worse).to_numpy()[rows]).any(axis=1)
    return np.isin(np.arange(len(worse)), rows[beaten])


def _moments(readings: Readings) -> pd.DataFrame:
    known = np.where(readings.issued_at == UNSTATED, readings.received_at, readings.issued_at)
    return pd.DataFrame({"received": readings.received_at, "known": known})


def _hours(readings: Readings) -> tuple[Integers, Integers]:
    """Each value's row, once for each hour that it covers, and those hours."""
    return runs(readings.starts // HOUR, np.clip(readings.lengths // HOUR, 1, 24))


def _without_repeats(readings: Readings) -> Readings:
    """Of one receipt only the last value counts, and a value that comes again is no revision."""

    def as_next(order: Integers, *columns: np.ndarray) -> Flags:
        keys = readings.starts, readings.issued_at, readings.lengths, *columns
        alike = [key[order[:-1]] == key[order[1:]] for key in keys]
        return np.asarray(np.all(alike, axis=0))

    order = np.lexsort((readings.issued_at, readings.starts))
    order = order[~np.append(as_next(order, readings.received_at), False)]
    order = order[~np.append(False, as_next(order, readings.values))]
    return readings[np.sort(order)]
