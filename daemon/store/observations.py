"""Observations as they were received, and how each source's pulls have gone."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection

from ..sources.merge import VERSION, Received
from ..sources.protocol import Problem
from .database import copy, query, storable
from .markets import lock_market, source_ids
from .phrases import forget_phrases, keep_phrases
from .values import read_values

# So many old values, revised in one pull, are more likely a correction than news.
MANY_REVISIONS = 48
NOTE_DAYS = 7


def read_marks(db: Connection, source_id: int) -> tuple[dict[str, str], set[str], set[str]]:
    """The batches' marks by key, the keys that are forgotten, and those to read again."""
    statement = "SELECT * FROM pricecast.batches WHERE source_id = :id"
    rows = {json.loads(row.key): row for row in query(db, statement, id=source_id)}
    return (
        {key: row.mark for key, row in rows.items()},
        {key for key, row in rows.items() if row.forgotten},
        {key for key, row in rows.items() if row.wanted_again},
    )


def read_doubts(db: Connection, source_id: int) -> list[str]:
    statement = "SELECT unnest(doubts) FROM pricecast.batches WHERE source_id = :id ORDER BY key"
    return list(query(db, statement, id=source_id).scalars())


def begin_backfill(db: Connection, market_id: int, now: datetime) -> None:
    """If this is the market's first pull, the history that its sources give counts from now."""
    statement = """
        UPDATE pricecast.sources SET backfill_at = :now WHERE market_id = :id AND NOT EXISTS (
            SELECT FROM pricecast.sources s WHERE market_id = :id AND (
                backfill_at IS NOT NULL
                OR EXISTS (SELECT FROM pricecast.observations WHERE source_id = s.id)
            )
        )
    """
    query(db, statement, id=market_id, now=now)


def end_backfill(db: Connection, source_id: int) -> None:
    query(db, "UPDATE pricecast.sources SET backfill_at = NULL WHERE id = :id", id=source_id)


def read_notes(db: Connection, source_id: int, fingerprint: str, now: datetime) -> list[Problem]:
    """What operators should know about the source's stored values."""
    statement = """
        SELECT received_at, sum(old_revisions) AS revised, min(origin) AS origin
        FROM pricecast.observations o
        WHERE source_id = :id AND old_revisions > 0 AND received_at > :since AND NOT EXISTS (
            SELECT FROM pricecast.changes c JOIN pricecast.sources s USING (market_id)
            WHERE s.id = :id AND action IN ('correct', 'forget') AND made_at >= o.received_at
        )
        GROUP BY 1 HAVING sum(old_revisions) >= :many ORDER BY 1 DESC LIMIT 1
    """
    since = now - timedelta(days=NOTE_DAYS)
    notes = []
    for row in query(db, statement, id=source_id, since=since, many=MANY_REVISIONS):
        message = (
            f"{row.revised:,} old values were revised on {row.received_at:%Y-%m-%d} "
            f"({row.origin}). Past mornings keep the values that they saw. If those were never "
            "true, give the new ones to `pricecast data correct`."
        )
        notes.append(Problem("old revisions", message, pending=True))
    statement = """
        SELECT min(delivery_day), max(delivery_day) FROM pricecast.observations
        WHERE source_id = :id AND (fingerprint < :fingerprint OR fingerprint > :fingerprint)
            AND (withdrawn_by IS NULL OR 0 = ANY(withdrawn_by))
    """
    first, last = query(db, statement, id=source_id, fingerprint=fingerprint).one()
    if first:
        message = (
            f"Some values of {first} to {last} were read with earlier settings, and the source has "
            "not given them again. They still count. If they are wrong, `pricecast data forget` "
            "withdraws them."
        )
        notes.append(Problem("earlier settings", message, pending=True))
    return notes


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
    # Each hour has a word of its own, which only an alert can still need.
    statement = """
        SELECT newest FROM pricecast.sources s WHERE market_id = :id AND newest IS NOT NULL
            AND NOT EXISTS (
                SELECT FROM pricecast.alerts a
                WHERE a.market_id = :id AND strpos(a.detail, s.newest) > 0
            )
    """
    forget_phrases(db, market_id, query(db, statement, id=market_id).scalars().all())
    for name, source_id in source_ids(db, market_id).items():
        overdue_at, note = newest.get(name, (None, None))
        statement = """
            UPDATE pricecast.sources SET data_overdue_at = :at, newest = :note WHERE id = :id
        """
        query(db, statement, id=source_id, at=overdue_at, note=note)
        keep_phrases(db, market_id, [note])


def read_received(db: Connection, market_id: int, only: Sequence[str] | None = None) -> Received:
    """Every version that counts."""
    names = {source_id: name for name, source_id in source_ids(db, market_id).items()}
    received = Received({name: {} for name in names.values()}, {})
    condition = """
        source_id IN (SELECT id FROM pricecast.sources WHERE market_id = %(id)s)
            AND coalesce(series = ANY(%(only)s), true)
    """
    for source_id, series, stored in read_values(
        db, condition, id=market_id, only=only and list(only)
    ):
        if len(values := stored.loc[stored["withdrawn_by"] == 0, VERSION]):
            its = received.sources[names[source_id]] if source_id in names else received.corrections
            its[series] = values
    return received
