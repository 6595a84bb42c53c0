"""The outlook: prices for a week, load for 30 days, and the mean prices of weeks 2 to 4.

Only the current one is kept in full. The others keep a row a day, which is enough to score them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection

from pricecast.arrays import Floats
from pricecast.market import PRICE_LEADS, Market
from pricecast.results import DayForecast, Forecast, Week

from .database import copy, insert, query, storable
from .issues import Mode
from .markets import lock_market
from .phrases import keep_phrases
from .whole_days import write_whole_day

FAR_MODEL = "emd_qrf"  # what dispatch.load_outlook calls the model beyond the week
# The quantiles that outlive an outlook, in percent. The load has five times as many days.
KEPT_LEVELS = {"price": [1, 2, 5, 10, 20, 35, 50, 65, 80, 90, 95, 98, 99], "load": [5, 95]}
_BY_INTERVAL = ("outlook_intervals", "outlook_densities", "outlook_prices")


def write_outlook(
    db: Connection,
    market_id: int,
    market: Market,
    first_day: date,
    days: Sequence[DayForecast],
    weeks: Sequence[Week],
    mode: Mode,
    issued_at: datetime,
    now: datetime,
) -> None:
    """It becomes the one that staff see, unless it is a replay and theirs is not."""
    lock_market(db, market_id)
    keys = {"market_id": market_id, "first_day": first_day, "mode": mode}
    statement = """
        DELETE FROM pricecast.outlooks
        WHERE market_id = :market_id AND first_day = :first_day AND mode = :mode AND by_lead
        RETURNING revision
    """
    revision = (query(db, statement, **keys).scalar() or 0) + 1
    is_current = _make_way(db, market_id, mode)
    failures = [each.failures["price"] for each in days if "price" in each.failures]
    outlook_id = insert(
        db,
        "outlooks",
        **keys,
        is_current=is_current,
        issued_at=issued_at,
        model=FAR_MODEL,
        degraded=[storable(why) for why in failures[:1]],
        by_lead=True,
        revision=revision,
        created_at=now,
    )
    _write_days(db, outlook_id, market, days)
    for day in days:
        write_whole_day(db, market, day, outlook_id=outlook_id)
    _write_weeks(db, outlook_id, weeks)
    if is_current:
        _write_intervals(db, outlook_id, days)
    degraded = {why for day in days if day.price for why in day.price.degraded}
    keep_phrases(db, market_id, [*failures[:1], *degraded, *(week.withheld for week in weeks)])


def outlook_targets(db: Connection, market_id: int) -> Sequence[str]:
    """Those that a live outlook has ever forecast beyond tomorrow."""
    statement = """
        SELECT DISTINCT target
        FROM pricecast.outlook_days JOIN pricecast.outlooks ON id = outlook_id
        WHERE market_id = :id AND mode <> 'replay' AND lead > 1
    """
    return query(db, statement, id=market_id).scalars().all()


def _make_way(db: Connection, market_id: int, mode: Mode) -> bool:
    """Supersede the current outlook, if one of this mode may. Returns whether its place is free."""
    statement = """
        UPDATE pricecast.outlooks SET is_current = :replay AND mode <> 'replay'
        WHERE market_id = :id AND is_current RETURNING id, is_current, by_lead
    """
    last = query(db, statement, id=market_id, replay=mode == "replay").first()
    if last and last.by_lead and not last.is_current:
        for table in _BY_INTERVAL:
            query(db, f"DELETE FROM pricecast.{table} WHERE outlook_id = :id", id=last.id)
    return not (last and last.is_current)


def _write_days(
    db: Connection, outlook_id: int, market: Market, days: Sequence[DayForecast]
) -> None:
    statement = """
        SELECT max(a.interval_start) FROM pricecast.actuals a WHERE a.market_id = (
            SELECT market_id FROM pricecast.outlooks WHERE id = :id
        )
    """
    newest_actual = query(db, statement, id=outlook_id).scalar()

    def row(day: DayForecast, forecast: Forecast) -> Sequence[object]:
        levels, start = KEPT_LEVELS[forecast.target], forecast.times[0].to_pydatetime()
        return (
            outlook_id,
            start,
            day.day,
            day.lead,
            24 * 60 // market.slots,
            forecast.target,
            forecast.model if day.lead <= PRICE_LEADS else FAR_MODEL,
            [storable(why) for why in forecast.degraded],
            forecast.point.tolist(),
            levels,
            forecast.quantiles[:, np.array(levels) - 1].tolist(),
            newest_actual is None or newest_actual < start,
        )

    copy(
        db,
        "outlook_days",
        {
            "outlook_id": "int8",
            "starts_at": "timestamptz",
            "delivery_day": "date",
            "lead": "int2",
            "minutes": "int2",
            "target": "text",
            "model": "text",
            "degraded": "text[]",
            "points": "float4[]",
            "levels": "int2[]",
            "quantiles": "float4[]",
            "scored": "bool",
        },
        (row(day, forecast) for day in days for forecast in (day.price, day.load) if forecast),
    )


def _write_weeks(db: Connection, outlook_id: int, weeks: Sequence[Week]) -> None:
    copy(
        db,
        "outlook_weeks",
        {"outlook_id": "int8", "week": "int2", "first_day": "date", "last_day": "date"}
        | {"withheld": "text"}
        | dict.fromkeys(["price", "q05", "q95", "recent_mean", "mae", "recent_mean_mae"], "float8"),
        (
            (
                *(outlook_id, week.week, week.first, week.last, week.withheld),
                *(astuple(week.price) if week.price else [None] * 3),
                *(week.recent_mean, week.mae, week.recent_mean_mae),
            )
            for week in weeks
        ),
    )


def _write_intervals(db: Connection, outlook_id: int, days: Sequence[DayForecast]) -> None:
    def write(
        table: str, types: Mapping[str, str], parts: Sequence[tuple[date, Forecast, list[Floats]]]
    ) -> None:
        keys = {"outlook_id": "int8", "delivery_day": "date", "interval_start": "timestamptz"}
        rows = (
            (outlook_id, day, *row)
            for day, forecast, columns in parts
            for row in zip(
                forecast.times.to_pydatetime(), *(each.tolist() for each in columns), strict=True
            )
        )
        copy(db, table, {**keys, **types}, rows)

    write(
        "outlook_intervals",
        {"point": "float8", "quantiles": "float4[]"},
        [(d.day, d.load, [d.load.point, d.load.quantiles]) for d in days if d.load],
    )
    write(
        "outlook_densities",
        {"loads": "float4[]", "densities": "float4[]"},
        [
            (d.day, d.load, [d.load_density.load, d.load_density.density])
            for d in days
            if d.load and d.load_density
        ],
    )
    write(
        "outlook_prices",
        {"point": "float8", "p_spike": "float8", "p_low": "float8", "quantiles": "float8[]"},
        [
            (d.day, d.price, [d.price.point, d.risk.p_spike, d.risk.p_low, d.price.quantiles])
            for d in days
            if d.price and d.risk
        ],
    )
