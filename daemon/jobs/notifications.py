"""What staff are told about a day, and when. Mail is queued in the caller's transaction."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cache

import structlog
from sqlalchemy import Connection

from pricecast.market import ONE_DAY
from pricecast.results import Level

from .. import mail
from ..mail.news import is_news
from ..store.database import AnyRow, transaction
from ..store.issue_queries import read_issue, read_record
from ..store.issues import latest_issue
from ..store.markets import lock_market
from ..store.messages import read_thread
from ..store.records import Issue
from ..store.week_queries import read_week
from .context import Context
from .early_notices import review_day
from .outbox import Outgoing, queue
from .readers import Reader, readers
from .threads import thread_of, threads_of

log = structlog.get_logger()


def announce(db: Connection, context: Context, issue: Issue, issue_id: int) -> None:
    """Queue the day's mail, or a follow-up for those to whom this issue is news."""
    day = issue.forecast.day
    day_end = context.calendar.moment(day + ONE_DAY)
    if day_end <= issue.issued_at:
        return

    def ahead(any_issue: Issue) -> Issue:
        coming = tuple(w for w in any_issue.forecast.warnings if w.ends_at > issue.issued_at)
        return replace(any_issue, forecast=replace(any_issue.forecast, warnings=coming))

    @cache
    def earlier(earlier_id: int) -> Issue:
        return ahead(read_issue(db, earlier_id))

    def wants(reader: Reader, messages: Sequence[AnyRow]) -> bool:
        level = reader.lowest_level
        if messages and messages[-1].issue_id:
            return is_news(earlier(messages[-1].issue_id), current, level)
        if issue.data_faults or mail.warnings_to_send(current.forecast.warnings, level):
            return True
        # Staff who heard that there was no forecast also hear that there is one after all.
        quiet = not mail.warnings_to_send(issue.forecast.warnings, level)
        return quiet and (reader.daily_summary or bool(messages))

    def compose(level: Level, told_id: int | None) -> Outgoing:
        told = earlier(told_id) if told_id else None
        warnings = (*current.forecast.warnings, *(told.forecast.warnings if told else ()))
        last_hour = max((w.ends_at for w in mail.warnings_to_send(warnings, level)), default=None)
        expires_at = last_hour if last_hour and not issue.data_faults else day_end
        message = _compose(db, context, replace(current, language=context.language), level, told)
        return Outgoing(message, None if issue.replay else expires_at, day, issue_id)

    current, thread = ahead(issue), thread_of(day, issue.replay)
    messages = read_thread(db, context.market_id, thread)
    staff = readers(context.config, context.name, "staff")
    wanting = [reader for reader in staff if wants(reader, reader.addressed(messages))]
    queue(db, context, thread, wanting, compose, threads_of(day, issue.replay))
    with _optional(db, context, "an early notice could not be withdrawn"):
        review_day(db, context, issue)


def announce_standing(context: Context, day: date, replay: bool) -> None:
    """A forecast that repeats the last is no new issue, but that one may have been kept quiet."""
    with transaction(context.url) as db:
        lock_market(db, context.market_id)
        row = latest_issue(db, context.market_id, day, replay)
        over = not replay and context.calendar.moment(day + ONE_DAY) <= context.clock()
        if row and "price" not in row.failures and not over:
            announce(db, context, read_issue(db, row.id), row.id)


def announce_failure(db: Connection, context: Context, day: date, why: str, replay: bool) -> None:
    """Say once that the day has no forecast, unless it has an earlier one or is over."""
    lock_market(db, context.market_id)
    thread, day_end = thread_of(day, replay), context.calendar.moment(day + ONE_DAY)
    issue = latest_issue(db, context.market_id, day, replay)
    if (issue and "price" not in issue.failures) or (not replay and day_end <= context.clock()):
        return
    messages = read_thread(db, context.market_id, thread)
    staff = readers(context.config, context.name, "staff")
    message = mail.no_forecast_message(
        context.name,
        context.calendar,
        day,
        why,
        replay,
        context.settings.simulated,
        context.language,
    )
    outgoing = Outgoing(message, None if replay else day_end, day)
    untold = [reader for reader in staff if not reader.addressed(messages)]
    queue(db, context, thread, untold, lambda *_: outgoing, threads_of(day, replay))


def _compose(
    db: Connection, context: Context, issue: Issue, level: Level, told: Issue | None
) -> mail.Message:
    day = issue.forecast.day
    previous = mail.warnings_to_send(told.forecast.warnings, level) if told else None

    def whole(with_week: bool) -> mail.Message:
        record = read_record(db, context.name, day, issue.replay)
        week = read_week(db, issue) if with_week else None
        was_faulty = bool(told and told.data_faults)
        return mail.day_message(issue, record, level, previous, was_faulty, week)

    if context.settings.outlook:
        with _optional(db, context, "the mail could not be laid out with the week"):
            return whole(with_week=True)
    with _optional(db, context, "the mail could not be laid out, and goes in brief"):
        return whole(with_week=False)
    return mail.brief_message(issue, level, previous)


@contextmanager
def _optional(db: Connection, context: Context, failure: str) -> Iterator[None]:
    """For what must cost neither the forecast nor its warning, such as a chart."""
    try:
        with db.begin_nested():
            yield
    except Exception:
        log.exception(failure, market=context.name)
