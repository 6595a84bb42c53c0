"""Operators get one mail when a problem begins, and one when it is over."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import structlog
from sqlalchemy import Connection

from pricecast.data.grid import TARGETS
from pricecast.evaluation.scores import drift
from pricecast.phrases import Phrase, clauses

from .. import mail
from ..store.alerts import (
    clear_alert,
    open_alerts,
    raise_alert,
    read_notices,
    restate_alert,
)
from ..store.database import AnyRow, transaction
from ..store.markets import lock_market
from ..store.messages import read_thread
from ..store.phrases import PhraseReader, keep_phrases, phrase_reader
from ..store.progress import Progress, read_overdue, read_progress
from ..store.scoring import daily_scores
from .context import Context
from .outbox import Outgoing, queue
from .readers import EMAIL, WEBHOOK, Reader, readers
from .threads import thread_of

log = structlog.get_logger()

DRIFT_DAYS = 120

Alert = tuple[tuple[str, str], str]  # (condition, subject), detail


def review(context: Context) -> None:
    """Compare how things stand with the open alerts, and queue a mail for each difference."""
    if context.config.is_muted:
        return  # an alert that is raised now would never be mailed
    now, market_id = context.clock(), context.market_id
    with transaction(context.url) as db:
        lock_market(db, market_id)
        progress = read_progress(db, market_id)
        known = {(alert.condition, alert.subject): alert for alert in open_alerts(db, market_id)}
        phrase = phrase_reader(db, context.name)
        current = dict(_forecast_alerts(context, progress, phrase))
        current.update(_maintenance_alerts(db, market_id, now, phrase))
        if ("missing", "") in current and ("degraded", "") in known:
            current["degraded", ""] = known["degraded", ""].detail  # no forecast is no recovery
        keep_phrases(db, market_id, current.values())
        for (condition, subject), detail in current.items():
            if still_open := known.pop((condition, subject), None):
                restate_alert(db, still_open.id, detail)
                continue
            topic = mail.alert_topic(condition, subject)
            alert_id = raise_alert(db, market_id, condition, subject, detail, now)
            log.warning("alert", market=context.name, topic=topic, detail=detail)
            message = mail.alert_message(context.name, topic, detail, now, context.language)
            _tell(db, context, progress, condition, alert_id, message)
        for (condition, subject), alert in known.items():
            topic = mail.alert_topic(condition, subject)
            clear_alert(db, alert.id, now)
            log.info("recovered", market=context.name, topic=topic)
            message = mail.recovery_message(
                context.name, topic, alert.raised_at, now, context.language, phrase(alert.detail)
            )
            _tell(db, context, progress, condition, alert.id, message)


def _forecast_alerts(context: Context, progress: Progress, phrase: PhraseReader) -> Iterator[Alert]:
    last = progress.last("forecast")
    if last.day is None or last.attempted_at is None:
        return
    if not progress.issued:
        why = phrase(str(last.error))
        yield (
            ("missing", ""),
            Phrase("There is no forecast for {day}: {why}", day=last.day, why=why),
        )
    # One that was run by hand before its time is bound to lack inputs.
    elif progress.degraded and last.attempted_at >= context.calendar.issue_at(last.day):
        why = clauses(map(phrase, progress.degraded))
        yield ("degraded", ""), Phrase("The forecast for {day}: {why}", day=last.day, why=why)


def _maintenance_alerts(
    db: Connection, market_id: int, now: datetime, phrase: PhraseReader
) -> Iterator[Alert]:
    for condition, name, detail in read_overdue(db, market_id, now):
        yield (condition, name), phrase(detail)
    for key, detail in read_notices(db, market_id).items():
        yield ("notice", key), phrase(detail)
    for target in TARGETS:
        if why := drift(daily_scores(db, market_id, target, DRIFT_DAYS)):
            detail = Phrase("{why}. The next training starts the models afresh.", why=why)
            yield ("drift", target), detail


def _tell(
    db: Connection,
    context: Context,
    progress: Progress,
    condition: str,
    alert_id: int,
    message: mail.Message,
) -> None:
    operators = readers(context.config, context.name, "operators")
    day = progress.last("forecast").day
    if condition == "missing" and day:
        thread = read_thread(db, context.market_id, thread_of(day, replay=False))
        untold = [reader for reader in operators if not _has_heard(reader, thread, progress)]
        # The webhook gets whatever is mailed to anyone.
        mailed = any(reader.channel == EMAIL for reader in untold)
        operators = [r for r in operators if (mailed if r.channel == WEBHOOK else r in untold)]
    queue(db, context, f"alert {alert_id}", operators, lambda *_: Outgoing(message))


def _has_heard(reader: Reader, thread: Sequence[AnyRow], progress: Progress) -> bool:
    """Operators who are also staff have just had the news of a missing forecast, or of its end."""
    messages = reader.addressed(thread)
    return len(messages) > progress.issued and messages[0].kind == "no_forecast"
