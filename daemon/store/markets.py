"""Markets and their sources, as the config names them."""

import hashlib
from datetime import datetime

from sqlalchemy import Connection

from ..config.settings import MarketConfig
from .database import query


def register(db: Connection, name: str, settings: MarketConfig) -> int:
    """Bring the market's rows into line with its config, and return its id."""
    sources = list(settings.named_sources)
    described = repr((settings.market(), settings.resolution, settings.fallbacks, sources))
    statement = """
        INSERT INTO pricecast.markets AS m (name, timezone, currency, simulated, settings_digest)
        VALUES (:name, :timezone, :currency, :simulated, :digest)
        ON CONFLICT (name) DO UPDATE SET timezone = :timezone, currency = :currency,
            simulated = :simulated, settings_digest = :digest,
            data_version = m.data_version + (m.settings_digest <> :digest)::int
        RETURNING id
    """
    market_id: int = query(
        db,
        statement,
        name=name,
        timezone=settings.timezone,
        currency=settings.currency,
        simulated=settings.simulated,
        digest=hashlib.sha256(described.encode()).hexdigest(),
    ).scalar_one()
    query(db, "UPDATE pricecast.sources SET rank = NULL WHERE market_id = :id", id=market_id)
    statement = """
        INSERT INTO pricecast.sources (market_id, name, rank)
        SELECT :id, name, rank FROM unnest(CAST(:names AS text[])) WITH ORDINALITY s (name, rank)
        ON CONFLICT (market_id, name, confirmed) DO UPDATE SET rank = excluded.rank
    """
    query(db, statement, id=market_id, names=sources)
    return market_id


def lock_market(db: Connection, market_id: int) -> None:
    """Until the transaction ends, nobody else writes this market's results."""
    query(db, "SELECT FROM pricecast.markets WHERE id = :id FOR NO KEY UPDATE", id=market_id)


def data_version(db: Connection, market_id: int) -> int:
    found = query(db, "SELECT data_version FROM pricecast.markets WHERE id = :id", id=market_id)
    return int(found.scalar_one())


def source_ids(db: Connection, market_id: int) -> dict[str, int]:
    """By name, in the config's order. Sources that have left the config come last."""
    statement = "SELECT name, id FROM pricecast.sources WHERE market_id = :id ORDER BY rank, id"
    return {row.name: row.id for row in query(db, statement, id=market_id)}


def delete_expired(db: Connection, market_id: int, cutoff: datetime) -> None:
    """Observations stay, since the models learn from them."""
    lock_market(db, market_id)
    for table, expired in {
        "messages": "queued_at < :cutoff AND status <> 'pending'",
        "issues": "created_at < :cutoff AND delivery_day < CAST(:cutoff AS date)",
        "outlooks": "issued_at < :cutoff AND NOT is_current",
        "alerts": "cleared_at < :cutoff",
    }.items():
        statement = f"DELETE FROM pricecast.{table} WHERE market_id = :id AND {expired}"
        query(db, statement, id=market_id, cutoff=cutoff)


def delete_market(db: Connection, name: str) -> None:
    query(db, "DELETE FROM pricecast.markets WHERE name = :name", name=name)
