"""The operators' own values. They are kept as a source that no config names."""

from collections.abc import Mapping
from datetime import datetime

import pandas as pd
from sqlalchemy import Connection

from pricecast.data.readings import UNSTATED

from .changes import record_change
from .database import query, storable
from .markets import read_market
from .values import write_values


def write_corrections(
    db: Connection,
    market_id: int,
    action: str,
    origin: str,
    corrections: Mapping[str, pd.DataFrame],
    now: datetime,
) -> int:
    """Returns how many were stored. The caller holds the market's lock."""
    statement = """
        INSERT INTO pricecast.sources (market_id, name, confirmed) VALUES (:id, 'corrections', true)
        ON CONFLICT (market_id, name, confirmed) DO UPDATE SET confirmed = true RETURNING id
    """
    source_id = query(db, statement, id=market_id).scalar_one()
    for series, values in corrections.items():
        write_values(
            db,
            values.assign(counts_from=UNSTATED, old_revision=False),
            read_market(db, market_id).timezone,
            source_id=source_id,
            series=series,
            origin=storable(origin),
            fingerprint=None,
            received_at=now,
        )
    count = sum(map(len, corrections.values()))
    record_change(db, market_id, now, action, origin, added=count)
    return count
