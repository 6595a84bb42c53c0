"""The operators' alerts. One is open from when it is raised until it is cleared."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection

from .database import AnyRow, insert, query


def open_alerts(db: Connection, market_id: int) -> Sequence[AnyRow]:
    statement = "SELECT * FROM pricecast.alerts WHERE market_id = :id AND cleared_at IS NULL"
    return query(db, statement, id=market_id).all()


def raise_alert(
    db: Connection, market_id: int, condition: str, subject: str, detail: str, now: datetime
) -> int:
    keys = {"market_id": market_id, "condition": condition, "subject": subject}
    return insert(db, "alerts", **keys, detail=detail, raised_at=now)


def clear_alert(db: Connection, alert_id: int, now: datetime) -> None:
    query(db, "UPDATE pricecast.alerts SET cleared_at = :now WHERE id = :id", id=alert_id, now=now)


def record_retraining(db: Connection, market_id: int, now: datetime) -> None:
    statement = """
        UPDATE pricecast.alerts SET retrained_at = :now
        WHERE market_id = :id AND condition = 'drift' AND retrained_at IS NULL
    """
    query(db, statement, id=market_id, now=now)
