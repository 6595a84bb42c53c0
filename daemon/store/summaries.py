"""What the models see of each series, kept so that the report needs no history of its own."""

import json
from collections.abc import Sequence
from datetime import datetime

import pandas as pd
from sqlalchemy import Connection

from pricecast.data.summary import SeriesSummary
from pricecast.roles import Role

from .database import query


def write_summaries(
    db: Connection, market_id: int, summaries: Sequence[SeriesSummary], now: datetime
) -> None:
    """They replace the market's earlier ones. Their ages are as of `now`."""
    query(db, "DELETE FROM pricecast.series_summaries WHERE market_id = :id", id=market_id)
    statement = """
        INSERT INTO pricecast.series_summaries
        VALUES (:id, :series, :role, :first, :last, :ends_at, :step, :gaps, :filled, :set_aside)
    """
    for each in summaries:
        query(
            db,
            statement,
            id=market_id,
            series=each.series,
            role=each.role.value,
            first=each.first,
            last=each.last,
            ends_at=now - each.age,
            step=each.step,
            gaps=int(each.gaps),
            filled=each.filled,
            set_aside=json.dumps(dict(each.set_aside)),
        )


def read_summaries(db: Connection, market: str) -> list[SeriesSummary]:
    """Their ages go on growing, by the database's clock."""
    statement = """
        SELECT s.*, now() - ends_at AS age
        FROM pricecast.series_summaries s JOIN pricecast.markets m ON m.id = s.market_id
        WHERE m.name = :market ORDER BY series
    """
    return [
        SeriesSummary(
            row.series,
            Role(row.role),
            pd.Timestamp(row.first_start),
            pd.Timestamp(row.last_start),
            pd.Timedelta(row.step),
            pd.Timedelta(row.age),
            row.gaps,
            row.filled,
            row.set_aside,
        )
        for row in query(db, statement, market=market)
    ]
