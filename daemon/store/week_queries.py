"""Reading the week ahead as it stood at an issue, and how each lead has fared."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.arrays import Q05, Q95, Floats
from pricecast.market import PRICE_LEADS
from pricecast.results import Estimate, Kind, Week, WholeDay

from .database import AnyRow, query
from .phrases import PhraseReader, phrase_reader
from .records import Issue
from .whole_days import whole_day_of


@dataclass(frozen=True)
class PriceDay:
    """A day of the week ahead. The arrays have a value an interval."""

    day: date
    lead: int
    point: Floats
    q05: Floats
    q95: Floats
    whole: WholeDay
    spike_above: float
    low_below: float
    degraded: tuple[str, ...]

    def chance(self, kind: Kind) -> float:
        return self.whole.p_any_spike if kind == "spike" else self.whole.p_any_low

    def threshold(self, kind: Kind) -> float:
        return self.spike_above if kind == "spike" else self.low_below


@dataclass(frozen=True)
class WeekAhead:
    days: tuple[PriceDay, ...]  # the issue's own, then those of the outlook
    issued_at: datetime  # of the outlook
    weeks: tuple[Week, ...]
    failures: tuple[str, ...]  # why a day is lacking


def own_day(issue: Issue) -> PriceDay | None:
    price, risk, whole = issue.forecast.price, issue.forecast.risk, issue.forecast.whole_day
    if not (price and risk and whole):
        return None
    curves = price.point, price.quantiles[:, Q05], price.quantiles[:, Q95]
    thresholds = risk.spike_above, risk.low_below
    return PriceDay(issue.forecast.day, 1, *curves, whole, *thresholds, price.degraded)


def read_week(db: Connection, issue: Issue) -> WeekAhead | None:
    """From the newest outlook that was known on the issue's morning, if that has a later price."""
    statement = """
        SELECT o.* FROM pricecast.outlooks o JOIN pricecast.markets m ON m.id = o.market_id
        WHERE m.name = :name AND o.by_lead AND o.first_day <= :day
            AND (:replay OR o.mode <> 'replay')
        ORDER BY o.first_day DESC, (o.mode = 'replay') = :replay DESC LIMIT 1
    """
    day = issue.forecast.day
    outlook = query(db, statement, name=issue.name, day=day, replay=issue.replay).first()
    if outlook is None:
        return None
    statement = """
        SELECT w.*, d.lead, d.points, d.levels, d.quantiles, d.degraded
        FROM pricecast.outlook_days d JOIN pricecast.whole_days w USING (outlook_id, delivery_day)
        WHERE outlook_id = :id AND target = 'price' AND delivery_day > :day ORDER BY delivery_day
    """
    phrase = phrase_reader(db, issue.name)
    later = [_price_day(row, phrase) for row in query(db, statement, id=outlook.id, day=day).all()]
    if not later:
        return None
    statement = "SELECT * FROM pricecast.outlook_weeks WHERE outlook_id = :id ORDER BY week"
    return WeekAhead(
        tuple(filter(None, [own_day(issue), *later])),
        outlook.issued_at,
        tuple(_week(row, phrase) for row in query(db, statement, id=outlook.id).all()),
        tuple(map(phrase, outlook.degraded)),
    )


def read_load_peaks(db: Connection, issue: Issue) -> pd.DataFrame:
    """A row a day from the issue's on: `forecast`, `q05` and `q95` at its peak, and `lowest`."""
    # The outlook that was known on the day, which for a past day is not the current one.
    statement = """
        WITH known AS (
            SELECT o.id, o.by_lead
            FROM pricecast.outlooks o JOIN pricecast.markets m ON m.id = o.market_id
            WHERE m.name = :name AND o.first_day <= :day
            ORDER BY o.first_day DESC, (o.mode = 'replay') = :replay DESC, o.id DESC LIMIT 1
        )
        SELECT DISTINCT ON (delivery_day) delivery_day, point AS forecast, q05, q95,
            min(point) OVER (PARTITION BY delivery_day) AS lowest
        FROM (
            SELECT delivery_day, point::float8, quantiles[5] AS q05, quantiles[95] AS q95
            FROM known JOIN pricecast.outlook_intervals ON outlook_id = known.id AND NOT by_lead
            UNION ALL
            SELECT delivery_day, points[n], quantiles[n][array_position(levels, 5)],
                quantiles[n][array_position(levels, 95)]
            FROM known JOIN pricecast.outlook_days ON outlook_id = known.id AND target = 'load',
                generate_subscripts(points, 1) AS n
        ) intervals
        WHERE delivery_day >= :day ORDER BY delivery_day, point DESC
    """
    found = query(db, statement, name=issue.name, day=issue.forecast.day, replay=issue.replay)
    return pd.DataFrame(found.all(), columns=list(found.keys())).set_index("delivery_day")


def read_lead_accuracy(db: Connection, name: str) -> Sequence[AnyRow]:
    """The price's rows of dispatch.accuracy_by_lead."""
    statement = """
        SELECT * FROM dispatch.accuracy_by_lead
        WHERE market = :name AND target = 'price' AND lead <= :leads ORDER BY lead
    """
    return query(db, statement, name=name, leads=PRICE_LEADS).all()


def qualifying_leads(accuracy: Sequence[AnyRow], kind: Kind) -> list[int]:
    """Those that have shown the skill to raise an early notice."""
    return [row.lead for row in accuracy if getattr(row, f"{kind}_qualifies")]


def _price_day(row: AnyRow, phrase: PhraseReader) -> PriceDay:
    by_level = dict(zip(row.levels, np.array(row.quantiles).T, strict=True))
    return PriceDay(
        row.delivery_day,
        row.lead,
        np.array(row.points),
        by_level[5],
        by_level[95],
        whole_day_of(row),
        row.spike_above,
        row.low_below,
        tuple(map(phrase, row.degraded)),
    )


def _week(row: AnyRow, phrase: PhraseReader) -> Week:
    price = None if row.price is None else Estimate(row.price, row.q05, row.q95)
    scores = row.recent_mean, row.mae, row.recent_mean_mae
    return Week(row.week, row.first_day, row.last_day, price, phrase(row.withheld), *scores)
