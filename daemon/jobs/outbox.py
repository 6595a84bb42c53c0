"""Puts messages in the queue, in the caller's transaction. A thread's newest replaces the rest."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import TypeAlias
from uuid import uuid4

from sqlalchemy import Connection

from pricecast.results import Level

from ..mail import Message
from ..store.messages import enqueue, lock_thread, mark_replaced, read_thread
from .context import Context
from .readers import EMAIL, WEBHOOK, Reader

# For mail that is not about particular hours to come.
SHELF_LIFE = timedelta(days=7)


@dataclass(frozen=True)
class Outgoing:
    message: Message
    expires_at: datetime | None = None
    delivery_day: date | None = None
    issue_id: int | None = None


# For readers with this lowest level, whose last message of the thread was about this issue.
Compose: TypeAlias = Callable[[Level, int | None], Outgoing]


def queue(
    db: Connection,
    context: Context,
    thread: str,
    readers: Sequence[Reader],
    compose: Compose,
    related: Sequence[str] = (),
) -> None:
    """Readers who have had the same messages get the same next one, under one id.

    It also replies to what they have had of the `related` threads, but replaces none of that.
    """
    if not readers:
        return
    # This waits for a message that is on its way, whose fate decides what its readers know.
    lock_thread(db, context.market_id, thread)
    earlier = read_thread(db, context.market_id, thread)
    conversation = read_thread(db, context.market_id, thread, *related)
    groups: dict[tuple[Level, tuple[str, ...], int | None], list[Reader]] = defaultdict(list)
    for reader in readers:
        had = reader.received(earlier)
        if missed := [row.id for row in reader.addressed(earlier) if row not in had]:
            mark_replaced(db, missed)
        ids = tuple(row.message_id for row in reader.received(conversation))
        groups[reader.lowest_level, ids, had[-1].issue_id if had else None].append(reader)
    for (level, ids, issue_id), group in groups.items():
        _enqueue(db, context, thread, group, ids, compose(level, issue_id))


def body_for(channel: str, message: Message) -> bytes:
    """What is kept for the webhook or a chat."""
    if channel == WEBHOOK:
        return json.dumps(message.payload).encode()
    return f"{message.subject}\n\n{message.text_alone or message.text}".encode()


def _enqueue(
    db: Connection,
    context: Context,
    thread: str,
    readers: Sequence[Reader],
    follows: Sequence[str],
    outgoing: Outgoing,
) -> None:
    now, sender, message = context.clock(), context.config.email.sender, outgoing.message
    message_id = f"<{thread.replace(' ', '-')}.{uuid4().hex}@{sender.rpartition('@')[2]}>"
    for channel in dict.fromkeys(reader.channel for reader in readers):
        if channel == EMAIL:
            to = [reader.address for reader in readers if reader.address]
            body = message.to_email(
                sender=sender, to=to, message_id=message_id, date=now, thread=follows
            ).as_bytes()
        else:
            to, body = [], body_for(channel, message)
        enqueue(
            db,
            market_id=context.market_id,
            delivery_day=outgoing.delivery_day,
            issue_id=outgoing.issue_id,
            channel=channel,
            kind=message.payload["event"],
            thread=thread,
            message_id=message_id,
            subject=message.subject,
            body=body,
            recipients=to,
            queued_at=now,
            expires_at=outgoing.expires_at or now + SHELF_LIFE,
        )
