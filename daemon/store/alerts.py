"""The operators' alerts. One is open from when it is raised until it is cleared."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from sqlalchemy import Connection

from .database import AnyRow, insert, query, storable
from .phrases import keep_phrases


def open_alerts(db: Connection, market_id: int) -> Sequence[AnyRow]:
    statement = "SELECT * FROM pricecast.alerts WHERE market_id = :id AND cleared_at IS NULL"
    return query(db, statement, id=market_id).all()


def raise_alert(
    db: Connection, market_id: int, condition: str, subject: str, detail: str, now: datetime
) -> int:
    keys = {"market_id": market_id, "condition": condition, "subject": subject}
    return insert(db, "alerts", **keys, detail=detail, raised_at=now)


def restate_alert(db: Connection, alert_id: int, detail: str) -> None:
    """An alert that stays open for days says how things stand now."""
    statement = "UPDATE pricecast.alerts SET detail = :detail WHERE id = :id AND detail <> :detail"
    query(db, statement, id=alert_id, detail=detail)


def clear_alert(db: Connection, alert_id: int, now: datetime) -> None:
    query(db, "UPDATE pricecast.alerts SET cleared_at = :now WHERE id = :id", id=alert_id, now=now)


def record_retraining(db: Connection, market_id: int, now: datetime) -> None:
    statement = """
        UPDATE pricecast.alerts SET retrained_at = :now
        WHERE market_id = :id AND condition = 'drift' AND retrained_at IS NULL
    """
    query(db, statement, id=market_id, now=now)


def write_notices(db: Connection, market_id: int, notices: Mapping[str, str]) -> None:
    """By the key of the config that each is about. They replace the market's earlier ones."""
    query(db, "DELETE FROM pricecast.notices WHERE market_id = :id", id=market_id)
    statement = "INSERT INTO pricecast.notices (market_id, key, detail) VALUES (:id, :key, :detail)"
    for key, detail in notices.items():
        query(db, statement, id=market_id, key=key.replace("\0", "?"), detail=storable(detail))
    keep_phrases(db, market_id, notices.values())


def read_notices(db: Connection, market_id: int) -> dict[str, str]:
    statement = "SELECT key, detail FROM pricecast.notices WHERE market_id = :id ORDER BY key"
    return {row.key: row.detail for row in query(db, statement, id=market_id)}
