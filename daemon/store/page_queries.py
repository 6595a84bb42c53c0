"""What the day's page shows around the issue itself: actuals, outlook, scores and repairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.arrays import Floats
from pricecast.phrases import Phrase

from .database import AnyRow, query
from .issue_queries import counted_modes, read_record
from .phrases import PhraseReader, phrase_reader
from .records import RECORD_DAYS, Issue, TrackRecord
from .week_queries import WeekAhead, read_lead_accuracy, read_load_peaks, read_week

ACCURACY_DAYS = 30
REPAIR_DAYS = 30

_ACTUALS = """
    SELECT target, actuals FROM pricecast.current_forecasts
    WHERE market = :name AND delivery_day = :day AND actuals IS NOT NULL
"""
_OUTCOMES = """
    SELECT * FROM dispatch.warning_record
    WHERE market = :name AND delivery_day = :day
        AND (final OR status = 'withdrawn' AND (mode = 'replay') = :replay)
    ORDER BY starts_at
"""
_SCORES = """
    SELECT f.delivery_day, f.target, f.mode, s.intervals, s.mae, s.coverage
    FROM pricecast.current_forecasts f JOIN pricecast.scores s USING (forecast_id, model)
    WHERE market = :name AND mode = ANY (:modes) AND delivery_day BETWEEN :accuracy_from AND :day
    ORDER BY delivery_day
"""
# Where each actual fell among its quantiles. On a floor or cap it equals many of them.
_RANKS = """
    SELECT f.target, f.delivery_day,
        (SELECT count(*) FROM unnest(v.quantiles) q WHERE q < f.actuals[v.position]) AS passed,
        width_bucket(f.actuals[v.position], v.quantiles) AS reached
    FROM pricecast.current_forecasts f JOIN pricecast.intervals v USING (forecast_id)
    WHERE market = :name AND mode = ANY (:modes) AND delivery_day BETWEEN :record_from AND :day
        AND f.actuals[v.position] IS NOT NULL
"""
_REPAIRS = """
    SELECT series, method, count(*) AS changed, max(interval_start) AS latest FROM dispatch.repairs
    WHERE market = :name AND delivery_day BETWEEN :repairs_from AND :day
    GROUP BY series, method ORDER BY latest DESC, series
"""
_HEALTH = "SELECT * FROM dispatch.health WHERE market = :name ORDER BY kind DESC, name"


@dataclass(frozen=True)
class PageData:
    record: TrackRecord
    actuals: dict[str, Floats]  # by target
    outcomes: pd.DataFrame
    outlook: pd.DataFrame
    week: WeekAhead | None
    leads: Sequence[AnyRow]
    scores: pd.DataFrame
    ranks: pd.DataFrame
    repairs: pd.DataFrame
    health: list[dict[str, Any]]


def read_page_data(db: Connection, issue: Issue) -> PageData:
    day = issue.forecast.day
    scope = {
        "name": issue.name,
        "day": day,
        "replay": issue.replay,
        "modes": counted_modes(issue.replay),
        "accuracy_from": day - timedelta(days=ACCURACY_DAYS),
        "record_from": day - timedelta(days=RECORD_DAYS),
        "repairs_from": day - timedelta(days=REPAIR_DAYS),
    }

    frame = partial(_frame, db, **scope)
    phrase = phrase_reader(db, issue.name)
    health = [_worded(dict(row), phrase) for row in query(db, _HEALTH, **scope).mappings()]
    return PageData(
        record=read_record(db, issue.name, day, issue.replay),
        actuals={r.target: np.array(r.actuals, dtype=float) for r in query(db, _ACTUALS, **scope)},
        outcomes=frame(_OUTCOMES),
        outlook=read_load_peaks(db, issue),
        week=read_week(db, issue),
        leads=read_lead_accuracy(db, issue.name),
        scores=frame(_SCORES).set_index("delivery_day"),
        ranks=frame(_RANKS),
        repairs=frame(_REPAIRS),
        health=health,
    )


def _worded(check: dict[str, Any], phrase: PhraseReader) -> dict[str, Any]:
    note = check["note"]
    if note and (check["kind"], check["name"]) == ("job", "deliver"):  # worded by the view
        note = Phrase("{count} waiting", count=note.removesuffix(" waiting"))
    else:
        note = phrase(note)
    return check | {"last_error": phrase(check["last_error"]), "note": note}


def _frame(db: Connection, statement: str, /, **scope: object) -> pd.DataFrame:
    result = query(db, statement, **scope)
    return pd.DataFrame(result.all(), columns=list(result.keys()))
