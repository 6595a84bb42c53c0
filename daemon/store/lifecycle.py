"""Renaming and retiring markets. Their record is never deleted."""

from datetime import datetime

from sqlalchemy import Connection

from .changes import record_change
from .database import AnyRow, query


def list_markets(db: Connection) -> dict[str, AnyRow]:
    """By name. They are locked until the transaction ends."""
    query(db, "SELECT FROM pricecast.markets ORDER BY id FOR NO KEY UPDATE")
    statement = """
        SELECT id, name, retired_at,
            (SELECT count(DISTINCT delivery_day) FROM pricecast.issues WHERE market_id = m.id)
                AS days,
            (SELECT count(*) FROM pricecast.messages WHERE market_id = m.id AND status = 'pending')
                AS waiting
        FROM pricecast.markets m ORDER BY name
    """
    return {row.name: row for row in query(db, statement)}


def rename(db: Connection, market: AnyRow, name: str, now: datetime) -> None:
    statement = "UPDATE pricecast.markets SET former_names = array_remove(former_names, :name)"
    query(db, f"{statement} WHERE :name = ANY(former_names)", name=name)
    statement = """
        UPDATE pricecast.markets SET former_names = former_names || name, name = :name,
            left_config_at = NULL
        WHERE id = :id
    """
    query(db, statement, id=market.id, name=name)
    record_change(db, market.id, now, "rename", f"{market.name} to {name}")


def retire(db: Connection, market: AnyRow, now: datetime) -> None:
    """Nothing is owed for it any more: no forecast, no mail and no answer to an alert."""
    for statement in (
        "UPDATE pricecast.markets SET retired_at = :now WHERE id = :id",
        "UPDATE pricecast.alerts SET cleared_at = :now "
        "WHERE market_id = :id AND cleared_at IS NULL",
        "UPDATE pricecast.messages SET status = 'expired' "
        "WHERE market_id = :id AND status = 'pending'",
        "DELETE FROM pricecast.jobs WHERE market_id = :id",
    ):
        query(db, statement, id=market.id, now=now)
    record_change(db, market.id, now, "retire", market.name)


def resume(db: Connection, market: AnyRow, now: datetime) -> None:
    query(db, "UPDATE pricecast.markets SET retired_at = NULL WHERE id = :id", id=market.id)
    record_change(db, market.id, now, "resume", market.name)
