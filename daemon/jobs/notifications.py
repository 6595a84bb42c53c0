"""What staff are told about a day, and when. Mail is queued in the caller's transaction."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from uuid import uuid4

import structlog
from sqlalchemy import Connection

from pricecast.market import ONE_DAY
from pricecast.results import PriceWarning

from .. import mail
from ..store.issue_queries import read_record, read_warnings
from ..store.issues import latest_issue
from ..store.markets import lock_market
from ..store.messages import enqueue, read_thread
from ..store.records import Issue
from .context import Context
from .delivery import has_webhook

log = structlog.get_logger()

# For mail that is not about particular hours to come.
SHELF_LIFE = timedelta(days=7)


def thread_of(day: date, replay: bool) -> str:
    return f"{'replay' if replay else 'day'} {day}"


def announce(db: Connection, context: Context, issue: Issue, issue_id: int) -> None:
    """Queue the day's mail, or a follow-up if this issue changes what staff were told."""
    day, settings = issue.forecast.day, context.settings.email
    day_end = context.calendar.moment(day + ONE_DAY)
    if day_end <= issue.issued_at:
        return

    def ahead(warnings: Iterable[PriceWarning]) -> tuple[PriceWarning, ...]:
        return tuple(warning for warning in warnings if warning.ends_at > issue.issued_at)

    thread = thread_of(day, issue.replay)
    earlier = read_thread(db, context.market_id, thread)
    warned = mail.warnings_to_send(issue.forecast.warnings, settings.lowest_level)
    current, previous = ahead(warned), None
    if earlier and earlier[-1].issue_id:
        told = read_warnings(db, earlier[-1].issue_id)
        previous = ahead(mail.warnings_to_send(told, settings.lowest_level))
        wanted = mail.has_changed(previous, current)
    else:
        # Staff who heard that there was no forecast also hear that there is one after all.
        wanted = bool(current) if warned else settings.daily_summary or bool(earlier)
    if not wanted:
        return
    news = replace(issue.forecast, warnings=ahead(issue.forecast.warnings))
    message = _compose(
        db, context, replace(issue, forecast=news, language=context.language), previous
    )
    last_hour = max((w.ends_at for w in (*current, *(previous or ()))), default=day_end)
    expires_at = None if issue.replay else last_hour
    recipients = context.config.recipients(context.name)
    queue(db, context, message, thread, recipients, expires_at, delivery_day=day, issue_id=issue_id)


def announce_failure(db: Connection, context: Context, day: date, why: str, replay: bool) -> None:
    """Say once that the day has no forecast, unless it has an earlier one or is over."""
    lock_market(db, context.market_id)
    thread, day_end = thread_of(day, replay), context.calendar.moment(day + ONE_DAY)
    issue = latest_issue(db, context.market_id, day, replay)
    if (
        (issue and "price" not in issue.failures)
        or read_thread(db, context.market_id, thread)
        or (not replay and day_end <= context.clock())
    ):
        return
    message = mail.no_forecast_message(
        context.name,
        context.calendar,
        day,
        why,
        replay,
        context.settings.simulated,
        context.language,
    )
    recipients = context.config.recipients(context.name)
    queue(db, context, message, thread, recipients, None if replay else day_end, delivery_day=day)


def queue(
    db: Connection,
    context: Context,
    message: mail.Message,
    thread: str,
    recipients: Sequence[str],
    expires_at: datetime | None = None,
    delivery_day: date | None = None,
    issue_id: int | None = None,
) -> None:
    now, sender = context.clock(), context.config.email.sender
    earlier = [row.message_id for row in read_thread(db, context.market_id, thread)]
    message_id = f"<{thread.replace(' ', '-')}.{uuid4().hex}@{sender.rpartition('@')[2]}>"
    email = message.to_email(
        sender=sender, to=recipients, message_id=message_id, date=now, thread=earlier
    )
    bodies = {"email": email.as_bytes()}
    if has_webhook(context.config):
        bodies["webhook"] = json.dumps(message.payload).encode()
    for channel, body in bodies.items():
        addresses = list(recipients) if channel == "email" else []
        enqueue(
            db,
            market_id=context.market_id,
            delivery_day=delivery_day,
            issue_id=issue_id,
            channel=channel,
            kind=message.payload["event"],
            thread=thread,
            sequence=len(earlier) + 1,
            message_id=message_id,
            subject=message.subject,
            body=body,
            recipients=addresses,
            queued_at=now,
            expires_at=expires_at or now + SHELF_LIFE,
        )


def _compose(
    db: Connection, context: Context, issue: Issue, previous: Sequence[PriceWarning] | None
) -> mail.Message:
    day, level = issue.forecast.day, context.settings.email.lowest_level
    try:
        with db.begin_nested():
            record = read_record(db, context.name, day, issue.replay)
        return mail.day_message(issue, record, level, previous)
    except Exception:
        # A chart that cannot be drawn must cost neither the forecast nor its warning.
        log.exception("the mail could not be laid out, and goes in brief", market=context.name)
    return mail.brief_message(issue, level, previous)
