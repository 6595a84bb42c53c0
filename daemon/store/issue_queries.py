"""Reading an issue back from the database, and the record of warnings that goes with it."""

from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.errors import PricecastError
from pricecast.market import RESOLUTIONS, Market
from pricecast.results import (
    DayForecast,
    Density,
    Forecast,
    LoadRange,
    PriceWarning,
    Risk,
    SimilarDay,
)

from .database import AnyRow, query
from .phrases import PhraseReader, phrase_reader
from .records import RECORD_DAYS, Issue, Tally, TrackRecord


def read_current_issue(db: Connection, name: str, day: date | None = None) -> Issue:
    """The current issue for a delivery day, or for the newest day that has one."""
    newest = """
        SELECT i.id, i.delivery_day
        FROM pricecast.issues i JOIN pricecast.markets m ON m.id = i.market_id
        WHERE m.name = :name AND i.is_current
        ORDER BY i.delivery_day = :day DESC, i.delivery_day DESC LIMIT 1
    """
    issue = query(db, newest, name=name, day=day).first()
    if issue is None or day not in (None, issue.delivery_day):
        raise PricecastError(
            f"Market {name!r} has no forecast {f'for {day}' if day else 'yet'}"
            f"{f' (its newest is for {issue.delivery_day})' if issue else ''}. "
            f"Make one with `pricecast run{f' --day {day}' if day else ''}`."
        )
    return read_issue(db, issue.id)


def read_issue(db: Connection, issue_id: int) -> Issue:
    statement = """
        SELECT i.*, m.name, m.timezone, m.currency, m.simulated
        FROM pricecast.issues i JOIN pricecast.markets m ON m.id = i.market_id WHERE i.id = :id
    """
    issue = query(db, statement, id=issue_id).one()
    phrase = phrase_reader(db, issue.name)
    parts: dict[str, Any] = {}
    for row in query(db, "SELECT * FROM pricecast.forecasts WHERE issue_id = :id", id=issue_id):
        statement = "SELECT * FROM pricecast.intervals WHERE forecast_id = :id ORDER BY position"
        intervals = query(db, statement, id=row.id).all()
        parts[row.target] = _forecast(db, row, list(intervals), phrase)
        if row.target == "load":
            parts["load_density"] = _density(db, row.id)
        elif issue.spike_above is not None:
            p_spike, p_low = np.array([(v.p_spike, v.p_low) for v in intervals], dtype=float).T
            parts["risk"] = Risk(issue.spike_above, issue.low_below, p_spike, p_low)
    forecast = DayForecast(
        issue.delivery_day,
        warnings=tuple(replace(w, reason=phrase(w.reason)) for w in read_warnings(db, issue_id)),
        failures={target: phrase(why) for target, why in issue.failures.items()},
        **parts,
    )
    return Issue(
        issue.name,
        _market(issue),
        forecast,
        issue.issued_at,
        replay=issue.mode == "replay",
        late=issue.mode == "late",
        simulated=issue.simulated,
        levels_known=issue.watch_probability is not None,
    )


def read_warnings(db: Connection, issue_id: int) -> tuple[PriceWarning, ...]:
    statement = "SELECT * FROM pricecast.warnings WHERE issue_id = :id ORDER BY starts_at, id"
    return tuple(_warning(row) for row in query(db, statement, id=issue_id))


def read_record(db: Connection, name: str, day: date, replay: bool = False) -> TrackRecord:
    """Only live forecasts count, except that a replay may show how other replays fared."""
    scope = {
        "name": name,
        "first": day - timedelta(days=RECORD_DAYS),
        "last": day - timedelta(days=1),
        "modes": counted_modes(replay),
    }
    within = "market = :name AND delivery_day BETWEEN :first AND :last AND mode = ANY (:modes)"
    statement = f"""
        SELECT count(*), coalesce(bool_or(mode = 'replay'), false)
        FROM pricecast.current_forecasts
        WHERE {within} AND target = 'price' AND array_remove(actuals, NULL) <> '{{}}'
    """
    days, with_replays = query(db, statement, **scope).one()
    statement = f"""
        SELECT kind, level, count(*) AS judged, count(*) FILTER (WHERE outcome = 'hit') AS hits
        FROM dispatch.warning_record WHERE {within} AND final AND outcome IS NOT NULL
        GROUP BY kind, level ORDER BY kind, level
    """
    rows = query(db, statement, **scope).all()
    missed = {row.kind: row.judged for row in rows if row.level is None}
    tallies = tuple(Tally(r.kind, r.level, r.hits, r.judged - r.hits) for r in rows if r.level)
    return TrackRecord(days, tallies, missed.get("spike", 0), missed.get("low", 0), with_replays)


def counted_modes(replay: bool) -> list[str]:
    return ["live", "replay"] if replay else ["live"]


def _market(issue: AnyRow) -> Market:
    """The market as it stood for this issue, as far as showing the issue needs."""
    return Market(
        timezone=issue.timezone,
        currency=issue.currency,
        resolution=next(name for name, minutes in RESOLUTIONS.items() if minutes == issue.minutes),
        train_time=time.min,
        issue_time=time.min,
        auction_time=issue.auction_at.astimezone(ZoneInfo(issue.timezone)).time(),
        watch_probability=issue.watch_probability or Market.watch_probability,
        warning_probability=issue.warning_probability or Market.warning_probability,
    )


def _forecast(
    db: Connection, row: AnyRow, intervals: list[AnyRow], phrase: PhraseReader
) -> Forecast:
    statement = "SELECT * FROM pricecast.members WHERE forecast_id = :id ORDER BY weight DESC, name"
    members = query(db, statement, id=row.id).all()
    return Forecast(
        target=row.target,
        model=row.model,
        times=pd.to_datetime([v.interval_start for v in intervals], utc=True),
        point=np.array([v.point for v in intervals]),
        quantiles=np.array([v.quantiles for v in intervals]),
        members={m.name: np.array(m.points) for m in members if m.points is not None},
        weights={m.name: m.weight for m in members if m.weight is not None},
        left_out={m.name: phrase(m.left_out) for m in members if m.left_out is not None},
        missing_inputs=tuple(row.missing_inputs),
        degraded=tuple(map(phrase, row.degraded)),
    )


def _density(db: Connection, forecast_id: int) -> Density | None:
    statement = "SELECT * FROM pricecast.densities WHERE forecast_id = :id ORDER BY interval_start"
    rows = query(db, statement, id=forecast_id).all()
    if not rows:
        return None
    return Density(np.array([r.loads for r in rows]), np.array([r.densities for r in rows]))


def _warning(row: AnyRow) -> PriceWarning:
    load = row.load_low, row.load_high, row.price_at_low_load, row.price_at_high_load
    return PriceWarning(
        kind=row.kind,
        level=row.level,
        starts_at=pd.Timestamp(row.starts_at).tz_convert("UTC"),
        ends_at=pd.Timestamp(row.ends_at).tz_convert("UTC"),
        threshold=row.threshold,
        probability=row.probability,
        peak=row.peak,
        peak_at=pd.Timestamp(row.peak_at).tz_convert("UTC"),
        reason=row.reason,
        load_range=None if row.load_low is None else LoadRange(*load),
        similar_days=tuple(map(SimilarDay, row.similar_days, row.similar_prices)),
    )
