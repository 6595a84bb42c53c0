"""The audit trail of what is done to a market."""

import getpass
from datetime import datetime

from sqlalchemy import Connection

from .database import insert, query, storable

# After these, what the models have learned may be untrue.
REBUILDING = {"forget", "correct", "accept", "reread", "retrain"}


def record_change(
    db: Connection, market_id: int, now: datetime, action: str, subject: str, **counts: int
) -> int:
    """Returns its id. A change to the past also discards the models, and makes their jobs due."""
    if action in REBUILDING:
        statement = """
            UPDATE pricecast.markets SET epoch = gen_random_uuid(), data_version = data_version + 1
            WHERE id = :id
        """
        query(db, statement, id=market_id)
        statement = """
            UPDATE pricecast.jobs SET day = NULL
            WHERE market_id = :id
                AND name IN ('train', 'outlook training', 'outlook', 'slow members')
        """
        query(db, statement, id=market_id)
    return insert(
        db,
        "changes",
        market_id=market_id,
        made_at=now,
        made_by=storable(_user()),
        action=action,
        subject=storable(subject),
        **counts,
    )


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user need not have a name
        return "unknown"
