"""What is derived from the observations: repairs and actuals. Only differences are written."""

from collections.abc import Mapping
from datetime import date

import pandas as pd
from sqlalchemy import Connection

from pricecast.market import Market

from .database import copy, driver, query

REPAIRS = {"series": "text", "raw": "float8", "repaired": "float8", "method": "text"}
ACTUALS = {"minutes": "int2", "price": "float8", "load": "float8"}


def write_repairs(db: Connection, market_id: int, market: Market, repairs: pd.DataFrame) -> None:
    """`repairs` is all of them, as History.repairs gives them."""
    _replace(db, "repairs", REPAIRS, market_id, market, repairs.set_index("time"))


def write_actuals(db: Connection, market_id: int, market: Market, actuals: pd.DataFrame) -> None:
    """`actuals` is all of them: `price` and `load` by interval. Changed days are scored again."""
    actuals = actuals.reindex(columns=["price", "load"]).dropna(how="all")
    actuals = actuals.assign(minutes=24 * 60 // market.slots)
    changed = _replace(db, "actuals", ACTUALS, market_id, market, actuals)
    statement = """
        UPDATE pricecast.issues SET scored = false
        WHERE market_id = :id AND delivery_day = ANY(CAST(:days AS date[]))
    """
    query(db, statement, id=market_id, days=changed)
    statement = """
        UPDATE pricecast.outlook_days d SET scored = false FROM pricecast.outlooks o
        WHERE o.id = d.outlook_id AND o.market_id = :id
            AND d.delivery_day = ANY(CAST(:days AS date[]))
    """
    query(db, statement, id=market_id, days=changed)


def _replace(
    db: Connection,
    table: str,
    types: Mapping[str, str],
    market_id: int,
    market: Market,
    frame: pd.DataFrame,
) -> list[date]:
    """Make the market's rows equal the frame's, and return the days that differed."""
    times = pd.DatetimeIndex(frame.index)
    values = frame[list(types)].astype(object).where(frame.notna(), None)
    days = times.tz_convert(market.timezone).date
    wanted = list(zip(times.to_pydatetime(), days, *(values[c] for c in types), strict=True))
    types = {"interval_start": "timestamptz", "delivery_day": "date", **types}
    stored = driver(db).execute(
        f"SELECT {', '.join(types)} FROM pricecast.{table} WHERE market_id = %s",
        (market_id,),
        binary=True,
    )
    changed = {row[1] for row in set(wanted).symmetric_difference(stored.fetchall())}
    statement = f"""
        DELETE FROM pricecast.{table}
        WHERE market_id = :id AND delivery_day = ANY(CAST(:days AS date[]))
    """
    query(db, statement, id=market_id, days=list(changed))
    rows = ((market_id, *row) for row in wanted if row[1] in changed)
    copy(db, table, {"market_id": "int4", **types}, rows)
    return list(changed)
