"""Observations as they were received. Nothing here overwrites a value."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from ..sources.merge import Received
from ..sources.protocol import Batch, Problem
from .database import copy, driver, query, storable
from .markets import lock_market, source_ids

COLUMNS = {
    "source_id": "int4",
    "series": "text",
    "delivery_day": "date",
    "received_at": "timestamptz",
    "starts": "int8[]",
    "readings": "float8[]",
}


def read_marks(db: Connection, source_id: int) -> dict[str, str]:
    found = query(db, "SELECT key, mark FROM pricecast.batches WHERE source_id = :id", id=source_id)
    return {json.loads(row.key): row.mark for row in found}


def write_batch(db: Connection, source_id: int, batch: Batch, timezone: str, now: datetime) -> int:
    """Store the batch's mark and its new or revised values, and return how many those are."""
    statement = """
        INSERT INTO pricecast.batches (source_id, key, mark, doubts, received_at)
        VALUES (:id, :key, :mark, :doubts, :now)
        ON CONFLICT (source_id, key)
        DO UPDATE SET mark = :mark, doubts = :doubts, received_at = :now
    """
    query(
        db,
        statement,
        id=source_id,
        key=json.dumps(batch.key),  # a file's name need not be valid text
        mark=batch.mark,
        doubts=[storable(warning) for warning in batch.warnings],
        now=now,
    )
    if batch.table.empty:
        return 0
    # The margin covers rows that were filed by day under another timezone.
    first = batch.table.index[0].date() - timedelta(days=2)
    last = batch.table.index[-1].date() + timedelta(days=2)
    stored = _read_source(db, source_id, list(batch.table.columns), first, last)
    count = 0
    for name in batch.table.columns:
        values = batch.table[name].dropna()
        if name in stored:
            values = values[values != stored[name].reindex(values.index)]
        rows = ((source_id, name, day, now, *arrays) for day, *arrays in _by_day(values, timezone))
        copy(db, "observations", COLUMNS, rows)
        count += len(values)
    if count:
        statement = """
            UPDATE pricecast.markets SET data_version = data_version + 1
            WHERE id = (SELECT market_id FROM pricecast.sources WHERE id = :id)
        """
        query(db, statement, id=source_id)
    return count


def record_pull(
    db: Connection,
    market_id: int,
    source_id: int,
    problems: Sequence[Problem],
    now: datetime,
    patience: timedelta,
) -> None:
    """A source is overdue once it has gone `patience` without a faultless pull."""
    lock_market(db, market_id)
    query(db, "DELETE FROM pricecast.problems WHERE source_id = :id", id=source_id)
    messages = {storable(p.key): (storable(p.message), p.pending) for p in problems}
    copy(
        db,
        "problems",
        {"source_id": "int4", "key": "text", "message": "text", "pending": "bool"},
        ((source_id, key, *rest) for key, rest in messages.items()),
    )
    if faults := [message for message, pending in messages.values() if not pending]:
        outcome = "failed_at = :now, overdue_at = coalesce(overdue_at, :now)"
    else:
        outcome = "succeeded_at = :now, overdue_at = :overdue_at"
    statement = f"""
        UPDATE pricecast.sources SET attempted_at = :now, error = :error, {outcome} WHERE id = :id
    """
    error = " ".join(dict.fromkeys(faults)) or None
    query(db, statement, id=source_id, now=now, error=error, overdue_at=now + patience)


def record_freshness(
    db: Connection, market_id: int, newest: Mapping[str, tuple[datetime, str]]
) -> None:
    """By source: when its next price or load is overdue, and a word on the last one."""
    for name, source_id in source_ids(db, market_id).items():
        overdue_at, note = newest.get(name, (None, None))
        statement = """
            UPDATE pricecast.sources SET data_overdue_at = :at, newest = :note WHERE id = :id
        """
        query(db, statement, id=source_id, at=overdue_at, note=note)


def read_received(db: Connection, market_id: int, only: Sequence[str] | None = None) -> Received:
    ids = source_ids(db, market_id)
    return {name: _read_source(db, source_id, only) for name, source_id in ids.items()}


def _read_source(
    db: Connection,
    source_id: int,
    only: Sequence[str] | None,
    first: date = date.min,
    last: date = date.max,
) -> dict[str, pd.Series]:
    """Each series' latest revision."""
    starts, readings = defaultdict(list), defaultdict(list)
    with driver(db).cursor(binary=True) as cursor:
        cursor.execute(
            """
            SELECT series, starts, readings FROM pricecast.observations
            WHERE source_id = %s AND delivery_day BETWEEN %s AND %s
                AND coalesce(series = ANY(%s), true)
            ORDER BY id
            """,
            (source_id, first, last, only and list(only)),
        )
        for name, its_starts, its_readings in cursor:
            starts[name].append(np.array(its_starts, dtype=np.int64))
            readings[name].append(np.array(its_readings, dtype=float))
    found = {}
    for name in starts:
        seconds, latest = np.unique(np.concatenate(starts[name])[::-1], return_index=True)
        times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").as_unit("ns")
        found[name] = pd.Series(np.concatenate(readings[name])[::-1][latest], index=times)
    return found


def _by_day(values: pd.Series, timezone: str) -> Iterator[tuple[date, object, object]]:
    times = pd.DatetimeIndex(values.index)
    days = times.tz_convert(timezone).tz_localize(None).to_numpy().astype("datetime64[D]")
    seconds = times.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
    readings = values.to_numpy(dtype=float)
    cuts = np.flatnonzero(days[1:] != days[:-1]) + 1
    for start, stop in zip([0, *cuts], [*cuts, len(days)], strict=True):
        if stop > start:
            yield days[start].item(), seconds[start:stop].tolist(), readings[start:stop].tolist()
