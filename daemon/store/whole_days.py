"""A day's prices taken together, whether they come from its own issue or from an outlook."""

from dataclasses import astuple
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.market import Market
from pricecast.results import DAY_PRICES, AnyCrossing, DayForecast, Estimate, WholeDay
from pricecast.warnings.paths import day_prices

from .database import AnyRow, insert, query

_ESTIMATE = ("", "_q05", "_q95")  # its columns, after the price's name


def write_whole_day(db: Connection, market: Market, result: DayForecast, **owner: int) -> None:
    """`owner` is its `issue_id` or its `outlook_id`."""
    whole, risk = result.whole_day, result.risk
    if whole is None or risk is None:
        return
    prices = {
        name + suffix: float(value)
        for name in DAY_PRICES
        for suffix, value in zip(_ESTIMATE, astuple(getattr(whole, name)), strict=True)
    }
    insert(
        db,
        "whole_days",
        **owner,
        delivery_day=result.day,
        peak_from=market.peak_hours[0],
        peak_until=market.peak_hours[1],
        **prices,
        p_any_spike=whole.p_any_spike,
        p_any_low=whole.p_any_low,
        spike_above=float(risk.spike_above),
        low_below=float(risk.low_below),
        further_kinds=[each.kind for each in whole.further],
        further_thresholds=[float(each.threshold) for each in whole.further],
        further_chances=[each.chance for each in whole.further],
    )


def whole_day_of(row: AnyRow) -> WholeDay:
    estimates = {
        name: Estimate(*(getattr(row, name + suffix) for suffix in _ESTIMATE))
        for name in DAY_PRICES
    }
    further = map(AnyCrossing, row.further_kinds, row.further_thresholds, row.further_chances)
    return WholeDay(
        **estimates, p_any_spike=row.p_any_spike, p_any_low=row.p_any_low, further=tuple(further)
    )


def score_whole_day(
    db: Connection, timezone: str, day: date, prices: pd.Series, **owner: int
) -> None:
    """By the peak hours that it was issued with. A day with an unknown price has no actuals."""
    [column] = owner
    statement = (
        f"SELECT * FROM pricecast.whole_days WHERE {column} = :{column} AND delivery_day = :day"
    )
    row = query(db, statement, day=day, **owner).first()
    if row is None:
        return
    market = Market(timezone=timezone, peak_hours=(row.peak_from, row.peak_until))
    actual = day_prices(prices.to_numpy(), pd.DatetimeIndex(prices.index), market)
    known = not np.isnan(actual["base"])
    changes = ", ".join(f"actual_{name} = :{name}" for name in DAY_PRICES)
    values = {name: float(actual[name]) if known else None for name in DAY_PRICES}
    query(db, f"UPDATE pricecast.whole_days SET {changes} WHERE id = :id", id=row.id, **values)
