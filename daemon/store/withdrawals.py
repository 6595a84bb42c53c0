"""Forgetting values: those of a file, of a source, or of a series on some days."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import pandas as pd
from sqlalchemy import Connection

from .changes import record_change
from .database import query, storable
from .values import on_days, read_values, withdraw


@dataclass(frozen=True)
class Selection:
    """These sources' values: all of them, unless `origin`, or `series` and `period`, say which."""

    subject: str
    sources: Collection[int]
    origin: str | None = None
    series: str | None = None
    period: tuple[pd.Timestamp, pd.Timestamp] | None = None  # up to, not including, its end


@dataclass(frozen=True)
class Share:
    """One source's selected values of one series."""

    source_id: int
    series: str
    stored: pd.DataFrame
    chosen: pd.Series

    @property
    def values(self) -> pd.DataFrame:
        return self.stored[self.chosen]


def read_sources(db: Connection, market_id: int) -> dict[int, str]:
    """Names by id, those that have left the config and the corrections included."""
    statement = "SELECT id, name FROM pricecast.sources WHERE market_id = :id ORDER BY id"
    return {row.id: row.name for row in query(db, statement, id=market_id)}


def read_origins(db: Connection, sources: Collection[int]) -> list[str]:
    statement = """
        SELECT DISTINCT origin FROM pricecast.observations
        WHERE source_id = ANY(:ids) AND origin IS NOT NULL
    """
    return sorted(query(db, statement, ids=list(sources)).scalars())


def count_without_origin(db: Connection, sources: Collection[int]) -> int:
    statement = """
        SELECT coalesce(sum(coalesce(cardinality(array_positions(withdrawn_by, 0)),
            cardinality(starts))), 0)
        FROM pricecast.observations WHERE source_id = ANY(:ids) AND origin IS NULL
    """
    return int(query(db, statement, ids=list(sources)).scalar_one())


def find_shares(db: Connection, selection: Selection) -> list[Share]:
    condition = """
        source_id = ANY(%(sources)s) AND coalesce(series = %(series)s, true)
            AND (%(origin)s::text IS NULL OR origin = %(origin)s)
    """
    parameters: dict[str, object] = {"series": selection.series, "origin": selection.origin}
    if selection.period:
        days, span = on_days(*(edge.date() for edge in selection.period))
        condition, parameters = f"{condition} AND {days}", parameters | span
    shares = []
    found = read_values(db, condition, sources=list(selection.sources), **parameters)
    for source_id, series, stored in found:
        chosen = stored["withdrawn_by"] == 0
        if selection.period:
            start, end = (edge.value for edge in selection.period)
            chosen &= stored["start"].between(start, end, inclusive="left")
        if chosen.any():
            shares.append(Share(source_id, series, stored, chosen))
    return shares


def forget(db: Connection, market_id: int, selection: Selection, now: datetime) -> int:
    """Returns how many values were withdrawn. The caller holds the market's lock."""
    shares = find_shares(db, selection)
    count = sum(int(share.chosen.sum()) for share in shares)
    if not count:
        return 0
    # A file that grows, and a provider's last days, are read again and again.
    blocks = selection.series is not None
    change = record_change(
        db, market_id, now, "forget", selection.subject, withdrawn=count, blocks_repeats=blocks
    )
    for share in shares:
        withdraw(db, share.stored, share.chosen, change)
    sources = list({share.source_id for share in shares})
    if selection.origin is not None:
        hid_others = any(share.values["unmeasured"].any() for share in shares)
        _forget_file(db, sources, selection.origin, hid_others)
    elif selection.series is None:
        _forget_sources(db, sources, change)
    return count


def _forget_file(db: Connection, sources: list[int], origin: str, hid_others: bool) -> None:
    """Before origins were kept, a value that repeated another file's was not stored again."""
    statement = "SELECT key FROM pricecast.batches WHERE source_id = ANY(:ids)"
    keys = query(db, statement, ids=sources).scalars()
    its_keys = [key for key in keys if storable(json.loads(key)) == origin]
    statement = """
        UPDATE pricecast.batches SET forgotten = true, wanted_again = false, doubts = '{}'
        WHERE source_id = ANY(:ids) AND key = ANY(:keys)
    """
    query(db, statement, ids=sources, keys=its_keys)
    if hid_others:
        statement = """
            UPDATE pricecast.batches SET wanted_again = NOT forgotten WHERE source_id = ANY(:ids)
        """
        query(db, statement, ids=sources)
        _pull_soon(db, sources)


def _forget_sources(db: Connection, sources: list[int], change: int) -> None:
    """Files wait for a change. A feed, whose mark is its coverage in JSON, starts afresh."""
    statement = """
        UPDATE pricecast.batches SET forgotten = true, wanted_again = false, doubts = '{}',
            mark = CASE WHEN mark LIKE '{%' THEN '' ELSE mark END
        WHERE source_id = ANY(:ids)
    """
    query(db, statement, ids=sources)
    statement = "UPDATE pricecast.sources SET forgotten_by = :change WHERE id = ANY(:ids)"
    query(db, statement, ids=sources, change=change)
    _pull_soon(db, sources)


def _pull_soon(db: Connection, sources: list[int]) -> None:
    query(db, "UPDATE pricecast.sources SET attempted_at = NULL WHERE id = ANY(:ids)", ids=sources)
