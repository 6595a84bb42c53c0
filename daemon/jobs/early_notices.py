"""Early notices of a likely extreme day. Mail is queued in the caller's transaction.

Each day and kind has a thread, which holds at most a notice and its withdrawal for each reader.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import structlog
from sqlalchemy import Connection

from pricecast.market import ONE_DAY
from pricecast.results import Kind
from pricecast.thresholds import KINDS

from .. import mail
from ..mail.early import NOTICE, WITHDRAWAL, early_message
from ..store.messages import lock_thread, mark_replaced, read_thread
from ..store.records import Issue
from ..store.week_queries import (
    PriceDay,
    own_day,
    qualifying_leads,
    read_lead_accuracy,
    read_week,
)
from .context import Context
from .outbox import Outgoing, queue
from .readers import Reader, readers
from .threads import early_thread, threads_of

log = structlog.get_logger()

# Chances of any crossing. The gap keeps a chance that wavers from withdrawing a notice.
LIKELY, PASSED = 0.5, 0.25


def review_week(db: Connection, context: Context, issue: Issue) -> None:
    """After an outlook is stored. `issue` is that of its first day."""
    week = None if issue.replay else read_week(db, issue)
    if week is None:
        return
    accuracy = cache(lambda: read_lead_accuracy(db, context.name))
    for day in week.days:
        if day.lead == 1 or day.degraded:
            continue
        for kind in KINDS:
            if day.chance(kind) < PASSED:
                _withdraw(db, context, issue, day, kind, lambda _: True)
            elif (
                day.chance(kind) >= LIKELY
                and context.settings.email.early_notices
                and day.lead in qualifying_leads(accuracy(), kind)
            ):
                _notify(db, context, issue, day, kind)


def review_day(db: Connection, context: Context, issue: Issue) -> None:
    """After a day's own forecast: withdraw a notice for those whom no warning follows up."""
    day = own_day(issue)
    if day is None or issue.replay or issue.data_faults:
        return
    for kind in KINDS:

        def has_passed(reader: Reader, kind: Kind = kind) -> bool:
            first = kind, day.threshold(kind)
            warnings = [w for w in issue.forecast.warnings if (w.kind, w.threshold) == first]
            # A watch that is too low to be mailed is still no all-clear.
            unlikely = day.chance(kind) < (PASSED if warnings else LIKELY)
            return unlikely and not mail.warnings_to_send(warnings, reader.lowest_level)

        _withdraw(db, context, issue, day, kind, has_passed)


def _notify(db: Connection, context: Context, issue: Issue, day: PriceDay, kind: Kind) -> None:
    messages = read_thread(db, context.market_id, early_thread(day.day, kind))
    untold = [
        reader
        for reader in readers(context.config, context.name, "staff")
        if not reader.received(messages)
        and not any(each.status == "pending" for each in reader.addressed(messages))
    ]
    _send(db, context, NOTICE, issue, day, kind, untold)


def _withdraw(
    db: Connection,
    context: Context,
    issue: Issue,
    day: PriceDay,
    kind: Kind,
    has_passed: Callable[[Reader], bool],
) -> None:
    """A notice that still waits is dropped, and whoever never got it hears nothing."""
    thread = early_thread(day.day, kind)
    lock_thread(db, context.market_id, thread)
    messages, told = read_thread(db, context.market_id, thread), []
    for reader in filter(has_passed, readers(context.config, context.name, "staff")):
        addressed = reader.addressed(messages)
        if addressed and addressed[-1].kind == NOTICE:
            mark_replaced(db, [addressed[-1].id])
            told += [reader] if reader.received(messages) else []
    _send(db, context, WITHDRAWAL, issue, day, kind, told)


def _send(
    db: Connection,
    context: Context,
    event: str,
    issue: Issue,
    day: PriceDay,
    kind: Kind,
    to: Sequence[Reader],
) -> None:
    if not to:
        return
    issue, calendar, now = (
        replace(issue, language=context.language),
        context.calendar,
        context.clock(),
    )
    try:
        with db.begin_nested():
            week = read_week(db, issue) if context.settings.outlook else None
        message = early_message(event, issue, day, kind, week, now)
    except Exception:
        log.exception("the week could not be drawn, and the mail goes without", market=context.name)
        message = early_message(event, issue, day, kind, None, now)
    # A notice that has waited until the day's own forecast is no longer early.
    until = calendar.issue_at(day.day) if event == NOTICE else calendar.moment(day.day + ONE_DAY)
    outgoing, thread = Outgoing(message, until, day.day), early_thread(day.day, kind)
    queue(db, context, thread, to, lambda *_: outgoing, threads_of(day.day))
