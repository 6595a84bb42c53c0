"""The 30-day load outlook."""

from datetime import datetime

from sqlalchemy import Connection

from pricecast.market import Market
from pricecast.results import Forecast

from .database import copy, insert, query
from .issues import Mode
from .markets import lock_market


def write_outlook(
    db: Connection,
    market_id: int,
    market: Market,
    outlook: Forecast,
    mode: Mode,
    issued_at: datetime,
) -> None:
    """It becomes the one that staff see, unless it is a replay and theirs is not."""
    lock_market(db, market_id)
    days = outlook.times.tz_convert(market.timezone).date
    keys = {"market_id": market_id, "first_day": days[0], "mode": mode}
    statement = """
        DELETE FROM pricecast.outlooks
        WHERE market_id = :market_id AND first_day = :first_day AND mode = :mode
    """
    query(db, statement, **keys)
    statement = """
        UPDATE pricecast.outlooks SET is_current = :replay AND mode <> 'replay'
        WHERE market_id = :id AND is_current RETURNING is_current
    """
    kept = query(db, statement, id=market_id, replay=mode == "replay").scalar()
    outlook_id = insert(
        db,
        "outlooks",
        **keys,
        is_current=not kept,
        issued_at=issued_at,
        model=outlook.model,
        degraded=list(outlook.degraded),
    )
    columns = outlook.times.to_pydatetime(), days, outlook.point, outlook.quantiles.tolist()
    copy(
        db,
        "outlook_intervals",
        {
            "outlook_id": "int8",
            "interval_start": "timestamptz",
            "delivery_day": "date",
            "point": "float8",
            "quantiles": "float4[]",
        },
        ((outlook_id, *row) for row in zip(*columns, strict=True)),
    )
