"""When sources were looked at, and when their recent values came."""

from datetime import datetime

import pandas as pd
from sqlalchemy import Connection

from pricecast.data.readings import nanoseconds

from ..sources.lateness import LOOK_BACK, Arrivals
from .database import query
from .markets import source_ids
from .values import read_values


def record_faultless_pull(db: Connection, source_id: int, now: datetime) -> None:
    statement = "DELETE FROM pricecast.pulls WHERE source_id = :id AND pulled_at < :since"
    query(db, statement, id=source_id, since=now - LOOK_BACK)
    statement = "INSERT INTO pricecast.pulls VALUES (:id, :now) ON CONFLICT DO NOTHING"
    query(db, statement, id=source_id, now=now)


def read_arrivals(db: Connection, market_id: int, now: datetime) -> Arrivals:
    """Without the values that say when they were issued, since no rule applies to those."""
    statement = "SELECT pulled_at FROM pricecast.pulls WHERE source_id = :id ORDER BY 1"
    condition = "source_id = %(id)s AND delivery_day > %(since)s AND issued IS NULL"
    arrivals = {}
    for source_id in source_ids(db, market_id).values():
        stored = read_values(db, condition, id=source_id, since=(now - LOOK_BACK).date())
        values = {name: its[its["withdrawn_by"] == 0] for _, name, its in stored}
        pulls = pd.to_datetime(list(query(db, statement, id=source_id).scalars()), utc=True)
        arrivals[source_id] = values, nanoseconds(pulls)
    return arrivals
