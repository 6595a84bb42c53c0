"""What staff are told about a day, and when. Mail is queued in the caller's transaction."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from html import escape
from uuid import uuid4

import structlog
from sqlalchemy import Connection

from pricecast.market import ONE_DAY
from pricecast.results import PriceWarning

from .. import mail
from ..mail.letter import subject_line
from ..reports import queries, wording
from ..reports.briefing import Briefing
from ..store.database import insert
from ..store.issues import latest_issue
from ..store.markets import lock_market
from ..store.messages import read_thread
from .context import Context
from .delivery import has_webhook

log = structlog.get_logger()

# For mail that is not about particular hours to come.
SHELF_LIFE = timedelta(days=7)


def thread_of(day: date, replay: bool) -> str:
    return f"{'replay' if replay else 'day'} {day}"


def announce(db: Connection, context: Context, briefing: Briefing, issue_id: int) -> None:
    """Queue the day's mail, or a follow-up if this issue changes what staff were told."""
    day, settings = briefing.forecast.day, context.settings.email
    day_end = context.calendar.moment(day + ONE_DAY)
    if day_end <= briefing.issued_at:
        return

    def ahead(warnings: Iterable[PriceWarning]) -> tuple[PriceWarning, ...]:
        return tuple(warning for warning in warnings if warning.ends_at > briefing.issued_at)

    thread = thread_of(day, briefing.replay)
    earlier = read_thread(db, context.market_id, thread)
    warned = mail.warnings_to_send(briefing.forecast.warnings, settings.lowest_level)
    current, previous = ahead(warned), None
    if earlier and earlier[-1].issue_id:
        told = queries.read_warnings(db, earlier[-1].issue_id)
        previous = ahead(mail.warnings_to_send(told, settings.lowest_level))
        wanted = mail.has_changed(previous, current)
    else:
        # Staff who heard that there was no forecast also hear that there is one after all.
        wanted = bool(current) if warned else settings.daily_summary or bool(earlier)
    if not wanted:
        return
    news = replace(briefing.forecast, warnings=ahead(briefing.forecast.warnings))
    letter = _compose(db, context, replace(briefing, forecast=news), previous)
    last_hour = max((w.ends_at for w in (*current, *(previous or ()))), default=day_end)
    expires_at = None if briefing.replay else last_hour
    recipients = context.config.recipients(context.name)
    queue(db, context, letter, thread, recipients, expires_at, delivery_day=day, issue_id=issue_id)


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
    letter = mail.no_forecast_letter(
        context.name, context.calendar, day, why, replay, context.settings.simulated
    )
    recipients = context.config.recipients(context.name)
    queue(db, context, letter, thread, recipients, None if replay else day_end, delivery_day=day)


def queue(
    db: Connection,
    context: Context,
    letter: mail.Letter,
    thread: str,
    recipients: Sequence[str],
    expires_at: datetime | None = None,
    delivery_day: date | None = None,
    issue_id: int | None = None,
) -> None:
    now, sender = context.clock(), context.config.email.sender
    earlier = [message.message_id for message in read_thread(db, context.market_id, thread)]
    message_id = f"<{thread.replace(' ', '-')}.{uuid4().hex}@{sender.rpartition('@')[2]}>"
    email = letter.to_email(
        sender=sender, to=recipients, message_id=message_id, date=now, thread=earlier
    )
    bodies = {"email": email.as_bytes()}
    if has_webhook(context.config):
        bodies["webhook"] = json.dumps(letter.payload).encode()
    for channel, body in bodies.items():
        addresses = list(recipients) if channel == "email" else []
        insert(
            db,
            "messages",
            market_id=context.market_id,
            delivery_day=delivery_day,
            issue_id=issue_id,
            channel=channel,
            kind=letter.payload["event"],
            thread=thread,
            sequence=len(earlier) + 1,
            message_id=message_id,
            subject=letter.subject,
            body=body,
            recipients=addresses,
            waiting=addresses,
            queued_at=now,
            expires_at=expires_at or now + SHELF_LIFE,
        )


def _compose(
    db: Connection, context: Context, briefing: Briefing, previous: Sequence[PriceWarning] | None
) -> mail.Letter:
    day, level = briefing.forecast.day, context.settings.email.lowest_level
    try:
        with db.begin_nested():
            record = queries.read_record(db, context.name, day, briefing.replay)
        return mail.day_letter(briefing, record, level, previous)
    except Exception:
        # A chart that cannot be drawn must cost neither the forecast nor its warning.
        log.exception("the mail could not be laid out, and goes in brief", market=context.name)
    warnings = mail.warnings_to_send(briefing.forecast.warnings, level)
    text = "; ".join(wording.headline([w], briefing.market) for w in warnings) or "no warnings"
    marks = wording.caveats(replay=briefing.replay, simulated=briefing.simulated)
    event = "update" if previous is not None else "warning" if warnings else "summary"
    facts = {"event": event, "market": context.name, "delivery_day": str(day)}
    subject = subject_line(f"{context.name} {day}: {text}", marks)
    return mail.Letter(subject, text, f"<p>{escape(text)}</p>", facts)
