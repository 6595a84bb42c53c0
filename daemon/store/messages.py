"""The queue of what is sent by mail, to the webhook and to chat groups."""

import zlib
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection

from .database import AnyRow, insert, query

PACKED = b"\0z"  # no mail, JSON or text starts so
QUICK_ATTEMPTS = 10
SLOW_PAUSE = timedelta(minutes=5)


def enqueue(
    db: Connection,
    market_id: int,
    thread: str,
    recipients: list[str],
    body: bytes,
    **columns: object,
) -> None:
    """Every recipient is waiting at first."""
    statement = """
        SELECT coalesce(max(sequence), 0) + 1 FROM pricecast.messages
        WHERE market_id = :id AND thread = :thread
    """
    sequence = query(db, statement, id=market_id, thread=thread).scalar_one()
    place = {"market_id": market_id, "thread": thread, "sequence": sequence}
    insert(
        db,
        "messages",
        **place,
        body=_packed(body),
        recipients=recipients,
        waiting=recipients,
        **columns,
    )


def read_thread(db: Connection, market_id: int, *threads: str) -> Sequence[AnyRow]:
    """Their messages on every channel, oldest first."""
    statement = """
        SELECT id, channel, kind, issue_id, message_id, recipients, waiting, status
        FROM pricecast.messages WHERE market_id = :id AND thread = ANY(:threads) ORDER BY id
    """
    return query(db, statement, id=market_id, threads=list(threads)).all()


def lock_thread(db: Connection, market_id: int, thread: str) -> None:
    """Until the transaction ends, nobody sends what waits in this thread."""
    statement = """
        SELECT FROM pricecast.messages
        WHERE market_id = :id AND thread = :thread AND status = 'pending' ORDER BY id FOR UPDATE
    """
    query(db, statement, id=market_id, thread=thread)


def mark_replaced(db: Connection, messages: Sequence[int]) -> None:
    """They are never sent. `waiting` goes on saying who did not get them."""
    statement = """
        UPDATE pricecast.messages SET status = 'replaced'
        WHERE id = ANY(:ids) AND status = 'pending'
    """
    query(db, statement, ids=list(messages))


def expire(db: Connection, now: datetime) -> Sequence[AnyRow]:
    """Give up on what is no longer news."""
    statement = """
        UPDATE pricecast.messages SET status = 'expired' WHERE id IN (
            SELECT id FROM pricecast.messages WHERE status = 'pending' AND expires_at <= :now
            FOR UPDATE SKIP LOCKED
        ) RETURNING subject, waiting
    """
    return query(db, statement, now=now).all()


def claim_next(
    db: Connection,
    market_ids: Sequence[int],
    channel: str,
    after: int,
    now: datetime,
    patient: bool,
) -> AnyRow | None:
    """The oldest message that waits, locked against other senders until the transaction ends."""
    statement = """
        SELECT id, message_id, subject, body, waiting FROM pricecast.messages
        WHERE status = 'pending' AND market_id = ANY(:market_ids) AND channel = :channel
            AND id > :after AND expires_at > :now
            AND NOT (:patient AND attempts >= :quick AND attempted_at > :paused_since)
        ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED
    """
    return query(
        db,
        statement,
        market_ids=list(market_ids),
        channel=channel,
        after=after,
        now=now,
        patient=patient,
        quick=QUICK_ATTEMPTS,
        paused_since=now - SLOW_PAUSE,
    ).first()


def body_of(message: AnyRow) -> bytes:
    """Earlier releases stored it as it is."""
    body: bytes = message.body
    return zlib.decompress(body[len(PACKED) :]) if body.startswith(PACKED) else body


def thin_body(db: Connection, message: AnyRow, kept: bytes) -> None:
    """What an earlier release stored stays whole."""
    if message.body.startswith(PACKED):
        statement = "UPDATE pricecast.messages SET body = :body WHERE id = :id"
        query(db, statement, id=message.id, body=_packed(kept))


def _packed(body: bytes) -> bytes:
    """PostgreSQL's own compression gains little on base64, which most of a mail is."""
    return PACKED + zlib.compress(body, 9)


def record_delivery(
    db: Connection, message: int, waiting: Sequence[str], error: str | None, now: datetime
) -> None:
    statement = """
        UPDATE pricecast.messages SET attempts = attempts + 1, attempted_at = :now,
            waiting = :waiting, error = :error, status = :status, sent_at = :sent_at
        WHERE id = :id
    """
    query(
        db,
        statement,
        id=message,
        now=now,
        waiting=list(waiting),
        error=error,
        status="pending" if error else "sent",
        sent_at=None if error else now,
    )
