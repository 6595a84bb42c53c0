"""Forecasts and warnings, as they were issued, against what happened."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.arrays import QUANTILE_COLUMNS
from pricecast.evaluation.scores import score
from pricecast.warnings.rules import outcome

from .database import AnyRow, copy, query
from .markets import lock_market

MEASURES = ("mae", "rmse", "mape", "pinball", "coverage", "width")
QUANTILE_MEASURES = ("pinball", "coverage", "width")


def score_issues(db: Connection, market_id: int) -> None:
    """Score whatever is new, or has new actuals."""
    lock_market(db, market_id)
    statement = """
        WITH due AS (
            UPDATE pricecast.issues SET scored = true WHERE market_id = :id AND NOT scored
            RETURNING id, market_id, delivery_day, minutes
        )
        SELECT f.id, f.issue_id, f.target, f.model, due.market_id, due.delivery_day, due.minutes
        FROM due JOIN pricecast.forecasts f ON f.issue_id = due.id
    """
    forecasts = query(db, statement, id=market_id)
    for forecast in forecasts.all():
        frame = _with_actuals(db, forecast)
        actuals = [None if np.isnan(value) else value for value in frame["actual"]]
        statement = """
            UPDATE pricecast.forecasts SET actuals = CAST(:actuals AS float8[]) WHERE id = :id
        """
        query(db, statement, id=forecast.id, actuals=actuals)
        query(db, "DELETE FROM pricecast.scores WHERE forecast_id = :id", id=forecast.id)
        if frame["actual"].notna().any() and _day_is_in(db, forecast, frame.index[-1]):
            _write_scores(db, forecast, frame)
        if forecast.target == "price":
            _write_outcomes(db, forecast.issue_id, frame["actual"])


def daily_scores(db: Connection, market_id: int, target: str, days: int) -> pd.DataFrame:
    """The newest live scores of the issued forecast, oldest first."""
    statement = """
        SELECT s.mae, s.coverage FROM pricecast.current_forecasts f
        JOIN pricecast.scores s USING (forecast_id, model)
        WHERE f.market_id = :id AND f.target = :target AND f.mode = 'live'
        ORDER BY f.delivery_day DESC LIMIT :days
    """
    found = query(db, statement, id=market_id, target=target, days=days)
    return pd.DataFrame(found.all()[::-1], columns=["mae", "coverage"], dtype=float)


def _with_actuals(db: Connection, forecast: AnyRow) -> pd.DataFrame:
    """The market may have changed resolution since, so actuals are matched by their overlap."""
    statement = f"""
        SELECT v.interval_start, v.point, v.quantiles, (
            SELECT avg(a.{forecast.target}) FROM pricecast.actuals a
            WHERE a.market_id = :market_id AND a.delivery_day = :day
                AND a.{forecast.target} IS NOT NULL
                AND a.interval_start < v.interval_start + make_interval(mins => :minutes)
                AND v.interval_start < a.interval_start + make_interval(mins => a.minutes)
            HAVING sum(a.minutes) >= :minutes
        ) AS actual
        FROM pricecast.intervals v WHERE v.forecast_id = :id ORDER BY v.position
    """
    rows = query(
        db,
        statement,
        id=forecast.id,
        market_id=forecast.market_id,
        day=forecast.delivery_day,
        minutes=forecast.minutes,
    ).all()
    return pd.DataFrame(
        [[row.actual, row.point, *row.quantiles] for row in rows],
        index=pd.DatetimeIndex([row.interval_start for row in rows]),
        columns=["actual", "forecast", *QUANTILE_COLUMNS],
        dtype=float,
    )


def _day_is_in(db: Connection, forecast: AnyRow, last_interval: pd.Timestamp) -> bool:
    """Whether the series has reached the day's end. Half a day's load would flatter its score."""
    statement = f"""
        SELECT EXISTS (
            SELECT FROM pricecast.actuals WHERE market_id = :id
                AND interval_start >= :last_hour AND {forecast.target} IS NOT NULL
        )
    """
    last_hour = last_interval - pd.Timedelta(minutes=60 - forecast.minutes)
    return bool(query(db, statement, id=forecast.market_id, last_hour=last_hour).scalar())


def _write_scores(db: Connection, forecast: AnyRow, frame: pd.DataFrame) -> None:
    statement = """
        SELECT name, points FROM pricecast.members WHERE forecast_id = :id AND points IS NOT NULL
    """
    scores = {
        name: score(frame.assign(forecast=points)) | dict.fromkeys(QUANTILE_MEASURES, np.nan)
        for name, points in query(db, statement, id=forecast.id)
    }
    scores[forecast.model] = score(frame)
    copy(
        db,
        "scores",
        {"forecast_id": "int8", "model": "text", "intervals": "int2"}
        | dict.fromkeys(MEASURES, "float8"),
        (
            (
                forecast.id,
                model,
                found["intervals"],
                *(None if np.isnan(found[measure]) else found[measure] for measure in MEASURES),
            )
            for model, found in scores.items()
        ),
    )


def _write_outcomes(db: Connection, issue_id: int, prices: pd.Series) -> None:
    warnings = query(db, "SELECT * FROM pricecast.warnings WHERE issue_id = :id", id=issue_id)
    for warning in warnings.all():
        during = prices[(prices.index >= warning.starts_at) & (prices.index < warning.ends_at)]
        peak = during.max() if warning.kind == "spike" else during.min()
        query(
            db,
            "UPDATE pricecast.warnings SET outcome = :outcome, actual_peak = :peak WHERE id = :id",
            id=warning.id,
            outcome=outcome(warning.kind, warning.threshold, during.to_numpy()),
            peak=None if np.isnan(peak) else float(peak),
        )
