"""Operators get one mail when a trouble begins, and one when it is over."""

from collections.abc import Iterator
from datetime import datetime

import structlog
from sqlalchemy import Connection

from pricecast.data.grid import TARGETS
from pricecast.evaluation.scores import drift

from .. import mail
from ..store.database import insert, query, transaction
from ..store.markets import lock_market
from ..store.messages import read_thread
from ..store.progress import Progress, read_progress
from ..store.scoring import daily_scores
from .context import Context
from .notices import queue, thread_of

log = structlog.get_logger()

TOPICS = {
    "missing": "the forecast is missing",
    "degraded": "the forecast is degraded",
    "stale": "source {} is stale",
    "drift": "the {} forecast has drifted",
    "failing": "job {} is failing",
}
DRIFT_DAYS = 120

Trouble = tuple[tuple[str, str], str]  # (condition, subject), detail


def review(context: Context) -> None:
    """Compare how things stand with the open alerts, and queue a mail for each difference."""
    now, market_id = context.clock(), context.market_id
    with transaction(context.url) as db:
        lock_market(db, market_id)
        progress = read_progress(db, market_id)
        found = query(
            db,
            "SELECT * FROM pricecast.alerts WHERE market_id = :id AND cleared_at IS NULL",
            id=market_id,
        )
        known = {(alert.condition, alert.subject): alert for alert in found}
        troubles = dict([*_of_forecast(context, progress), *_of_upkeep(db, market_id, now)])
        if ("missing", "") in troubles and ("degraded", "") in known:
            troubles["degraded", ""] = ""  # no forecast at all is no recovery
        for (condition, subject), detail in troubles.items():
            if known.pop((condition, subject), None):
                continue
            topic = TOPICS[condition].format(subject)
            alert_id = insert(
                db,
                "alerts",
                market_id=market_id,
                condition=condition,
                subject=subject,
                detail=detail,
                raised_at=now,
            )
            log.warning("alert", market=context.name, topic=topic, detail=detail)
            letter = mail.alert_letter(context.name, topic, detail, now)
            _tell(db, context, progress, condition, alert_id, letter)
        for (condition, subject), alert in known.items():
            topic = TOPICS[condition].format(subject)
            cleared = "UPDATE pricecast.alerts SET cleared_at = :now WHERE id = :id"
            query(db, cleared, id=alert.id, now=now)
            log.info("recovered", market=context.name, topic=topic)
            letter = mail.recovery_letter(context.name, topic, alert.raised_at, now)
            _tell(db, context, progress, condition, alert.id, letter)


def _of_forecast(context: Context, progress: Progress) -> Iterator[Trouble]:
    last = progress.last("forecast")
    if last.day is None or last.attempted_at is None:
        return
    if not progress.issued:
        yield ("missing", ""), f"There is no forecast for {last.day}: {last.error}"
    # One that was run by hand before its time is bound to lack inputs.
    elif progress.degraded and last.attempted_at >= context.calendar.issue_at(last.day):
        yield ("degraded", ""), f"The forecast for {last.day}: {'; '.join(progress.degraded)}"


def _of_upkeep(db: Connection, market_id: int, now: datetime) -> Iterator[Trouble]:
    overdue = query(
        db,
        """
        SELECT 'stale' AS condition, name,
            concat_ws(' ', error, CASE WHEN data_overdue_at <= :now THEN newest END) AS detail
        FROM pricecast.sources
        WHERE market_id = :id AND rank IS NOT NULL AND least(overdue_at, data_overdue_at) <= :now
        UNION ALL
        SELECT 'failing', name, error FROM pricecast.jobs
        WHERE market_id = :id AND name NOT IN ('pull', 'forecast')
            AND error IS NOT NULL AND overdue_at <= :now
        """,
        id=market_id,
        now=now,
    )
    for condition, name, detail in overdue.all():
        yield (condition, name), detail
    for target in TARGETS:
        if why := drift(daily_scores(db, market_id, target, DRIFT_DAYS)):
            yield ("drift", target), f"{why}. The next training starts the models afresh."


def _tell(
    db: Connection,
    context: Context,
    progress: Progress,
    condition: str,
    alert_id: int,
    letter: mail.Letter,
) -> None:
    operators = context.config.operators(context.name)
    day = progress.last("forecast").day
    if condition == "missing" and day:
        # Operators who are also staff have just had this news in the day's own thread.
        thread = read_thread(db, context.market_id, thread_of(day, replay=False))
        if thread and thread[0].kind == "no_forecast" and len(thread) > progress.issued:
            operators = tuple(to for to in operators if to not in thread[-1].recipients)
    if operators:
        queue(db, context, letter, f"alert {alert_id}", operators)
