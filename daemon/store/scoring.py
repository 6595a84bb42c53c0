"""Forecasts and warnings, as they were issued, against what happened."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sqlalchemy import Connection

from pricecast.arrays import LEVELS, QUANTILE_COLUMNS
from pricecast.evaluation.scores import score
from pricecast.warnings.rules import outcome

from .database import AnyRow, copy, query
from .markets import lock_market, read_market
from .whole_days import score_whole_day

MEASURES = ("mae", "rmse", "mape", "pinball", "coverage", "width")
QUANTILE_MEASURES = ("pinball", "coverage", "width")


def score_issues(db: Connection, market_id: int) -> None:
    """Score whatever is new, or has new actuals: the issues, and the days of outlooks."""
    lock_market(db, market_id)
    timezone = read_market(db, market_id).timezone
    statement = """
        WITH due AS (
            UPDATE pricecast.issues SET scored = true WHERE market_id = :id AND NOT scored
            RETURNING id, delivery_day, minutes
        )
        SELECT f.id, f.issue_id, f.target, f.model, due.delivery_day, due.minutes
        FROM due JOIN pricecast.forecasts f ON f.issue_id = due.id
    """
    for forecast in query(db, statement, id=market_id).all():
        day, frame = forecast.delivery_day, _intervals(db, forecast.id)
        times = pd.DatetimeIndex(frame.index)
        actual, is_in = _actuals(db, market_id, forecast.target, day, forecast.minutes, times)
        statement = """
            UPDATE pricecast.forecasts SET actuals = CAST(:actuals AS float8[]) WHERE id = :id
        """
        query(db, statement, id=forecast.id, actuals=[None if np.isnan(v) else v for v in actual])
        query(db, "DELETE FROM pricecast.scores WHERE forecast_id = :id", id=forecast.id)
        if is_in:
            _write_scores(db, forecast, frame.assign(actual=actual))
        if forecast.target == "price":
            _write_outcomes(db, forecast.issue_id, actual)
            score_whole_day(db, timezone, day, actual, issue_id=forecast.issue_id)
    _score_outlooks(db, market_id, timezone)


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


def _score_outlooks(db: Connection, market_id: int, timezone: str) -> None:
    @cache  # many outlooks reach the same day
    def actuals(
        target: str, day: date, minutes: int, start: pd.Timestamp, count: int
    ) -> tuple[pd.Series, bool]:
        times = pd.date_range(start, periods=count, freq=f"{minutes}min")
        return _actuals(db, market_id, target, day, minutes, times)

    statement = """
        SELECT d.* FROM pricecast.outlook_days d JOIN pricecast.outlooks o ON o.id = d.outlook_id
        WHERE o.market_id = :id AND NOT d.scored
    """
    for row in query(db, statement, id=market_id).all():
        day, start = row.delivery_day, pd.Timestamp(row.starts_at).tz_convert("UTC")
        actual, is_in = actuals(row.target, day, row.minutes, start, len(row.points))
        scores: dict[str, float | None] = dict.fromkeys(["intervals", "mae", "pinball", "coverage"])
        if is_in:
            found = score(_filled_in(row).assign(actual=actual.to_numpy()))
            # The load keeps too few quantiles for a pinball loss.
            scores |= {k: found[k] for k in scores if (row.target, k) != ("load", "pinball")}
        statement = """
            UPDATE pricecast.outlook_days SET scored = true, intervals = :intervals, mae = :mae,
                pinball = :pinball, coverage = :coverage
            WHERE (outlook_id, delivery_day, target) = (:id, :day, :target)
        """
        query(db, statement, id=row.outlook_id, day=day, target=row.target, **scores)
        if row.target == "price":
            score_whole_day(db, timezone, day, actual, outlook_id=row.outlook_id)


def _filled_in(day: AnyRow) -> pd.DataFrame:
    """All 99 quantiles of an outlook's day, interpolated in normal scores between those kept."""
    wanted = ndtri(LEVELS)
    kept = wanted[np.array(day.levels) - 1]
    quantiles = np.array([np.interp(wanted, kept, each) for each in day.quantiles])
    return pd.DataFrame(np.c_[day.points, quantiles], columns=["forecast", *QUANTILE_COLUMNS])


def _intervals(db: Connection, forecast_id: int) -> pd.DataFrame:
    statement = "SELECT * FROM pricecast.intervals WHERE forecast_id = :id ORDER BY position"
    rows = query(db, statement, id=forecast_id).all()
    return pd.DataFrame(
        [[row.point, *row.quantiles] for row in rows],
        index=pd.to_datetime([row.interval_start for row in rows], utc=True),
        columns=["forecast", *QUANTILE_COLUMNS],
        dtype=float,
    )


def _actuals(
    db: Connection, market_id: int, target: str, day: date, minutes: int, times: pd.DatetimeIndex
) -> tuple[pd.Series, bool]:
    """A day's, and whether they are in: half a day's load would flatter its score.

    The market may have changed resolution since, so actuals are matched by their overlap.
    """
    statement = f"""
        SELECT ARRAY(
            SELECT (
                SELECT avg(a.{target}) FROM pricecast.actuals a
                WHERE a.market_id = :id AND a.delivery_day = :day AND a.{target} IS NOT NULL
                    AND a.interval_start < start + make_interval(mins => :minutes)
                    AND start < a.interval_start + make_interval(mins => a.minutes)
                HAVING sum(a.minutes) >= :minutes
            ) FROM unnest(CAST(:times AS timestamptz[])) AS start ORDER BY start
        ), EXISTS (
            SELECT FROM pricecast.actuals
            WHERE market_id = :id AND interval_start >= :last_hour AND {target} IS NOT NULL
        )
    """
    values, has_reached_the_end = query(
        db,
        statement,
        id=market_id,
        day=day,
        minutes=minutes,
        times=list(times.to_pydatetime()),
        last_hour=times[-1] - pd.Timedelta(minutes=60 - minutes),
    ).one()
    actual = pd.Series(values, times, dtype=float)
    return actual, bool(has_reached_the_end and actual.notna().any())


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
