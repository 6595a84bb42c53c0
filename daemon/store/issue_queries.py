"""Reading an issue back from the database, and the record of warnings that goes with it."""

from collections import Counter
from collections.abc import Sequence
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
    Kind,
    LoadRange,
    PriceWarning,
    Risk,
    SimilarDay,
    ThresholdRisk,
)
from pricecast.thresholds import KINDS

from . import insights
from .database import AnyRow, query
from .phrases import PhraseReader, phrase_reader
from .records import RECORD_DAYS, Issue, Tally, ThresholdRecord, TrackRecord
from .whole_days import whole_day_of

# The thresholds of the issue `i`, as rows `t`.
_THRESHOLDS = """
    CROSS JOIN LATERAL (
        VALUES ('spike', i.spike_above, 0), ('low', i.low_below, 0)
        UNION ALL
        SELECT kind, threshold, place FROM pricecast.further_thresholds WHERE issue_id = i.id
    ) AS t (kind, threshold, place)
"""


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
            further = _further_thresholds(db, issue_id)
            parts["risk"] = Risk(issue.spike_above, issue.low_below, p_spike, p_low, further)
    statement = "SELECT * FROM pricecast.whole_days WHERE issue_id = :id"
    whole = query(db, statement, id=issue_id).first()
    forecast = DayForecast(
        issue.delivery_day,
        warnings=tuple(replace(w, reason=phrase(w.reason)) for w in read_warnings(db, issue_id)),
        failures={target: phrase(why) for target, why in issue.failures.items()},
        whole_day=whole_day_of(whole) if whole else None,
        **parts,
    )
    return Issue(
        issue.name,
        _market(issue, forecast.risk, whole),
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
    cleared = f"""
        SELECT market_id, delivery_day, revision, mode FROM pricecast.current_forecasts
        WHERE {within} AND target = 'price' AND array_remove(actuals, NULL) <> '{{}}'
    """
    statement = f"SELECT count(*), coalesce(bool_or(mode = 'replay'), false) FROM ({cleared}) c"
    days, with_replays = query(db, statement, **scope).one()
    thresholds = f"""
        SELECT delivery_day, t.* FROM ({cleared}) c
        JOIN pricecast.issues i USING (market_id, delivery_day, revision) {_THRESHOLDS}
    """
    statement = f"""
        SELECT kind, threshold, level, outcome, place
        FROM dispatch.warning_record JOIN ({thresholds}) t USING (delivery_day, kind, threshold)
        WHERE {within} AND final AND outcome IS NOT NULL
    """
    judged = query(db, statement, **scope).all()
    days_at = Counter((row.kind, row.threshold) for row in query(db, thresholds, **scope))
    by_threshold = []
    for kind, threshold in _several_thresholds(db, name, day, replay):
        its = [row for row in judged if (row.kind, row.threshold) == (kind, threshold)]
        fared = days_at[kind, threshold], _tallies(its), _missed(its, kind)
        by_threshold.append(ThresholdRecord(kind, threshold, *fared))
    first = [row for row in judged if row.place == 0]
    missed = _missed(first, "spike"), _missed(first, "low")
    return TrackRecord(days, _tallies(first), *missed, with_replays, tuple(by_threshold))


def _several_thresholds(
    db: Connection, name: str, day: date, replay: bool
) -> list[tuple[Kind, float]]:
    """Those of the day's newest issue, for each kind that has more than one."""
    statement = f"""
        SELECT t.kind, t.threshold FROM (
            SELECT i.id, i.spike_above, i.low_below
            FROM pricecast.issues i JOIN pricecast.markets m ON m.id = i.market_id
            WHERE m.name = :name AND i.delivery_day = :day AND (i.mode = 'replay') = :replay
            ORDER BY i.revision DESC LIMIT 1
        ) i {_THRESHOLDS} ORDER BY t.place
    """
    rows = query(db, statement, name=name, day=day, replay=replay).all()
    counts = Counter(row.kind for row in rows)
    return [(row.kind, row.threshold) for row in rows if counts[row.kind] > 1]


def _tallies(judged: Sequence[AnyRow]) -> tuple[Tally, ...]:
    counts = Counter((row.kind, row.level, row.outcome) for row in judged)
    return tuple(
        Tally(kind, level, counts[kind, level, "hit"], counts[kind, level, "false_alarm"])
        for kind, level in sorted({(row.kind, row.level) for row in judged if row.level})
    )


def _missed(judged: Sequence[AnyRow], kind: Kind) -> int:
    return sum(row.kind == kind and row.outcome == "missed" for row in judged)


def counted_modes(replay: bool) -> list[str]:
    return ["live", "replay"] if replay else ["live"]


def _market(issue: AnyRow, risk: Risk | None, whole: AnyRow | None) -> Market:
    """The market as it stood for this issue, as far as showing the issue needs."""
    spikes, lows = (
        [each.threshold for each in risk.of_kind(kind)] if risk else [] for kind in KINDS
    )
    return Market(
        timezone=issue.timezone,
        currency=issue.currency,
        resolution=next(name for name, minutes in RESOLUTIONS.items() if minutes == issue.minutes),
        train_time=time.min,
        issue_time=time.min,
        auction_time=issue.auction_at.astimezone(ZoneInfo(issue.timezone)).time(),
        price_floor=issue.price_floor,
        price_cap=issue.price_cap,
        # A threshold that past prices set can sit on the low one, which no setting may.
        spike_above=spikes if spikes and min(spikes) > max(lows) else None,
        low_below=lows or Market.low_below,
        watch_probability=issue.watch_probability or Market.watch_probability,
        warning_probability=issue.warning_probability or Market.warning_probability,
        peak_hours=(whole.peak_from, whole.peak_until) if whole else Market.peak_hours,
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
        insights={m.name: insights.from_json(m.insight) for m in members if m.insight},
        resting=tuple(m.name for m in members if m.resting),
    )


def _further_thresholds(db: Connection, issue_id: int) -> tuple[ThresholdRisk, ...]:
    statement = "SELECT * FROM pricecast.further_thresholds WHERE issue_id = :id ORDER BY place"
    rows = query(db, statement, id=issue_id)
    return tuple(ThresholdRisk(row.kind, row.threshold, np.array(row.chances)) for row in rows)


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
        one_in_ten=row.one_in_ten,
        p_any=row.p_any,
    )
