"""Markets and their sources, as the config names them."""

import hashlib
from collections.abc import Collection, Sequence
from datetime import datetime
from pathlib import Path

from sqlalchemy import Connection

from ..config.settings import MarketConfig
from .database import AnyRow, query, storable


def register(db: Connection, name: str, settings: MarketConfig) -> int:
    """Bring the market's rows into line with its config, and return its id."""
    sources = list(settings.named_sources)
    described = repr((settings.market(), settings.resolution, settings.fallbacks, sources))
    statement = """
        INSERT INTO pricecast.markets AS m (name, timezone, currency, simulated, settings_digest)
        VALUES (:name, :timezone, :currency, :simulated, :digest)
        ON CONFLICT (name) DO UPDATE SET timezone = :timezone, currency = :currency,
            simulated = :simulated, settings_digest = :digest, left_config_at = NULL,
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


def find_market(db: Connection, name: str, configured: Collection[str] = ()) -> AnyRow | None:
    """The market of this name, or the one that had it, if the config has yet to follow suit."""
    statement = """
        SELECT * FROM pricecast.markets
        WHERE name = :name OR (:name = ANY(former_names) AND name <> ALL(CAST(:others AS text[])))
        ORDER BY name = :name DESC, id DESC LIMIT 1 FOR NO KEY UPDATE
    """
    return query(db, statement, name=name, others=list(configured)).first()


def note_config(
    db: Connection, configured: Collection[str], state_dir: Path, now: datetime
) -> list[str]:
    """Mark the markets that have left this config, and return their names."""
    scope = {"names": list(configured), "folder": storable(str(state_dir.resolve())), "now": now}
    statement = """
        UPDATE pricecast.markets SET state_dir = :folder, former_names = '{}'
        WHERE name = ANY(:names) AND (state_dir IS DISTINCT FROM :folder OR former_names <> '{}')
    """
    query(db, statement, **scope)
    statement = """
        UPDATE pricecast.markets SET left_config_at = coalesce(left_config_at, :now)
        WHERE NOT (former_names || name) && CAST(:names AS text[])
            AND retired_at IS NULL AND coalesce(state_dir = :folder, true)
        RETURNING name
    """
    return list(query(db, statement, **scope).scalars())


def keep_serving(db: Connection, ids: Sequence[int], names: Sequence[str]) -> dict[int, str]:
    """The names of those that are not retired, among the markets with these ids or names."""
    served = "retired_at IS NULL AND (id = ANY(:ids) OR name = ANY(:names))"
    scope = {"ids": list(ids), "names": list(names)}
    statement = f"""
        UPDATE pricecast.markets SET left_config_at = NULL
        WHERE left_config_at IS NOT NULL AND {served}
    """
    query(db, statement, **scope)
    found = query(db, f"SELECT id, name FROM pricecast.markets WHERE {served}", **scope)
    return {row.id: row.name for row in found}


def lock_market(db: Connection, market_id: int) -> None:
    """Until the transaction ends, nobody else writes this market's results."""
    query(db, "SELECT FROM pricecast.markets WHERE id = :id FOR NO KEY UPDATE", id=market_id)


def read_market(db: Connection, market_id: int) -> AnyRow:
    statement = """
        SELECT name, timezone, data_version, epoch::text, retired_at FROM pricecast.markets
        WHERE id = :id
    """
    return query(db, statement, id=market_id).one()


def count_new_data(db: Connection, market_id: int) -> None:
    statement = "UPDATE pricecast.markets SET data_version = data_version + 1 WHERE id = :id"
    query(db, statement, id=market_id)


def source_ids(db: Connection, market_id: int) -> dict[str, int]:
    """By name, in the config's order. Sources that have left the config come last."""
    statement = """
        SELECT name, id FROM pricecast.sources WHERE market_id = :id AND NOT confirmed
        ORDER BY rank, id
    """
    return {row.name: row.id for row in query(db, statement, id=market_id)}


def delete_expired(db: Connection, market_id: int, cutoff: datetime) -> None:
    """Observations stay, since the models learn from them."""
    lock_market(db, market_id)
    for table, expired in {
        # An early notice is remembered by its message, so that stays until its day has come.
        "messages": "queued_at < :cutoff AND status <> 'pending' "
        "AND NOT (starts_with(kind, 'early') AND delivery_day >= CAST(:cutoff AS date))",
        "issues": "created_at < :cutoff AND delivery_day < CAST(:cutoff AS date)",
        "outlooks": "coalesce(created_at, issued_at) < :cutoff AND NOT is_current",
        "alerts": "cleared_at < :cutoff",
        # An issue outlives its sentences' last use by up to two days.
        "phrases": "used_at + interval '3 days' < :cutoff",
    }.items():
        statement = f"DELETE FROM pricecast.{table} WHERE market_id = :id AND {expired}"
        query(db, statement, id=market_id, cutoff=cutoff)


def delete_market(db: Connection, name: str) -> None:
    query(db, "DELETE FROM pricecast.markets WHERE name = :name", name=name)
