"""The queue of email and webhook calls."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection

from .database import AnyRow, insert, query

QUICK_ATTEMPTS = 10
SLOW_PAUSE = timedelta(minutes=5)


def enqueue(db: Connection, recipients: list[str], **columns: object) -> None:
    """Every recipient is waiting at first."""
    insert(db, "messages", recipients=recipients, waiting=recipients, **columns)


def read_thread(db: Connection, market_id: int, thread: str) -> Sequence[AnyRow]:
    """Its emails, oldest first."""
    statement = """
        SELECT kind, issue_id, message_id, recipients FROM pricecast.messages
        WHERE market_id = :id AND thread = :thread AND channel = 'email' ORDER BY sequence
    """
    return query(db, statement, id=market_id, thread=thread).all()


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
