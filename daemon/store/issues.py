"""Forecasts and warnings, kept as they were issued.

A day has two tracks of issues, its replays and the others, and neither supersedes the other.
"""

import hashlib
import json
from dataclasses import astuple
from datetime import date, datetime
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from pricecast.market import Market
from pricecast.results import DayForecast, Density, Forecast, PriceWarning, Risk

from . import insights
from .database import AnyRow, copy, insert, query, storable
from .markets import lock_market
from .phrases import keep_phrases
from .records import failure_reasons
from .whole_days import write_whole_day

Mode = Literal["live", "late", "replay"]

LOAD_RANGE = ("load_low", "load_high", "price_at_low_load", "price_at_high_load")
HEADLINE = ("kind", "level", "starts_at", "ends_at", "threshold", "probability", "peak", "peak_at")


def latest_issue(db: Connection, market_id: int, day: date, replay: bool) -> AnyRow | None:
    statement = """
        SELECT i.*, ARRAY(
            SELECT unnest(degraded) FROM pricecast.forecasts WHERE issue_id = i.id
            UNION SELECT format('no %s forecast: %s', key, value) FROM jsonb_each_text(failures)
        ) AS degraded
        FROM pricecast.issues i
        WHERE market_id = :id AND delivery_day = :day AND (mode = 'replay') = :replay
        ORDER BY revision DESC LIMIT 1
    """
    return query(db, statement, id=market_id, day=day, replay=replay).first()


def has_issues(db: Connection, market_id: int) -> bool:
    statement = "SELECT true FROM pricecast.issues WHERE market_id = :id LIMIT 1"
    return bool(query(db, statement, id=market_id).scalar())


def write_issue(
    db: Connection,
    market_id: int,
    market: Market,
    result: DayForecast,
    mode: Mode,
    issued_at: datetime,
    now: datetime,
) -> int | None:
    """Returns its id, or None if it repeats the last issue or would displace a better one."""
    lock_market(db, market_id)
    replay, digest = mode == "replay", _digest(result)
    last = latest_issue(db, market_id, result.day, replay)
    _note_newest_day(db, market_id, result.day, replay)
    if last and (
        last.digest == digest
        or (last.mode, mode) == ("live", "late")
        or ("price" in result.failures and "price" not in last.failures)
    ):
        return None
    is_current = not (replay and latest_issue(db, market_id, result.day, replay=False))
    statement = """
        UPDATE pricecast.issues SET is_current = is_current AND NOT :displaced
        WHERE market_id = :id AND delivery_day = :day RETURNING revision
    """
    earlier = query(db, statement, id=market_id, day=result.day, displaced=is_current)
    issue_id = insert(
        db,
        "issues",
        market_id=market_id,
        delivery_day=result.day,
        revision=max(earlier.scalars(), default=0) + 1,
        mode=mode,
        is_current=is_current,
        issued_at=issued_at,
        created_at=now,
        auction_at=market.auction_at(result.day),
        minutes=24 * 60 // market.slots,
        price_floor=market.price_floor,
        price_cap=market.price_cap,
        spike_above=result.risk and float(result.risk.spike_above),
        low_below=result.risk and float(result.risk.low_below),
        failures=json.dumps({target: storable(why) for target, why in result.failures.items()}),
        digest=digest,
        watch_probability=market.watch_probability,
        warning_probability=market.warning_probability,
    )
    keep_phrases(db, market_id, _reasons(result))
    if result.price:
        _write_forecast(db, issue_id, result.price, result.risk)
    if result.risk and result.risk.further:
        _write_further_thresholds(db, issue_id, result.risk)
    write_whole_day(db, market, result, issue_id=issue_id)
    if result.load:
        forecast_id = _write_forecast(db, issue_id, result.load, None)
        if result.load_density:
            _write_density(db, forecast_id, result.load, result.load_density)
    for warning in result.warnings:
        _write_warning(db, issue_id, warning)
    _retire_warnings(db, issue_id)
    return issue_id


def _note_newest_day(db: Connection, market_id: int, day: date, replay: bool) -> None:
    """The views of the week start there. A replay moves it only while all issues are replays."""
    statement = """
        UPDATE pricecast.markets SET newest_day = (
            SELECT CASE WHEN :replay THEN coalesce(max(delivery_day), :day)
                ELSE greatest(max(delivery_day), :day) END
            FROM pricecast.issues WHERE market_id = :id AND mode <> 'replay'
        ) WHERE id = :id
    """
    query(db, statement, id=market_id, day=day, replay=replay)


def _reasons(result: DayForecast) -> list[str]:
    reasons = [*result.failures.values(), *failure_reasons(result)]
    reasons += [warning.reason for warning in result.warnings]
    for forecast in filter(None, (result.price, result.load)):
        reasons += [*forecast.degraded, *forecast.left_out.values()]
    return reasons


def _digest(result: DayForecast) -> str:
    digest = hashlib.sha256(repr(sorted(result.failures)).encode())
    for forecast in filter(None, (result.price, result.load)):
        digest.update(forecast.point.tobytes() + forecast.quantiles.tobytes())
        digest.update(repr(forecast.degraded).encode())
    if result.risk:
        digest.update(np.array([result.risk.spike_above, result.risk.low_below]).tobytes())
        for each in result.risk.further:
            digest.update(f"{each.kind} {float(each.threshold)}".encode())
    if result.whole_day:  # it moves with the peak hours
        digest.update(repr(result.whole_day.peak.value).encode())
    for warning in result.warnings:
        digest.update(f"{warning.level} {warning.starts_at} {warning.ends_at}".encode())
    return digest.hexdigest()


def _write_forecast(db: Connection, issue_id: int, forecast: Forecast, risk: Risk | None) -> int:
    forecast_id = insert(
        db,
        "forecasts",
        issue_id=issue_id,
        target=forecast.target,
        model=forecast.model,
        degraded=[storable(reason) for reason in forecast.degraded],
        missing_inputs=list(forecast.missing_inputs),
    )
    chances = np.c_[risk.p_spike, risk.p_low] if risk else np.full((len(forecast.times), 2), None)
    copy(
        db,
        "intervals",
        {
            "forecast_id": "int8",
            "position": "int2",
            "interval_start": "timestamptz",
            "point": "float8",
            "p_spike": "float8",
            "p_low": "float8",
            "quantiles": "float8[]",
        },
        (
            (forecast_id, i + 1, time, forecast.point[i], *chances[i], list(forecast.quantiles[i]))
            for i, time in enumerate(forecast.times.to_pydatetime())
        ),
    )
    copy(
        db,
        "members",
        {
            "forecast_id": "int8",
            "name": "text",
            "weight": "float8",
            "points": "float8[]",
            "details": "jsonb",
            "left_out": "text",
            "resting": "bool",
            "insight": "jsonb",
        },
        (
            (
                forecast_id,
                name,
                forecast.weights.get(name),
                forecast.members[name].tolist() if name in forecast.members else None,
                dict(forecast.details.get(name, {})),
                storable(forecast.left_out[name]) if name in forecast.left_out else None,
                name in forecast.resting,
                insights.as_json(forecast.insights[name]) if name in forecast.insights else None,
            )
            for name in {**forecast.members, **forecast.left_out}
        ),
    )
    return forecast_id


def _write_further_thresholds(db: Connection, issue_id: int, risk: Risk) -> None:
    copy(
        db,
        "further_thresholds",
        {
            "issue_id": "int8",
            "place": "int2",
            "kind": "text",
            "threshold": "float8",
            "chances": "float8[]",
        },
        (
            (issue_id, place, each.kind, float(each.threshold), each.chances.tolist())
            for place, each in enumerate(risk.further, 1)
        ),
    )


def _write_density(db: Connection, forecast_id: int, load: Forecast, density: Density) -> None:
    curves = zip(load.times.to_pydatetime(), density.load, density.density, strict=True)
    copy(
        db,
        "densities",
        {
            "forecast_id": "int8",
            "interval_start": "timestamptz",
            "loads": "float4[]",
            "densities": "float4[]",
        },
        ((forecast_id, time, loads.tolist(), values.tolist()) for time, loads, values in curves),
    )


def _write_warning(db: Connection, issue_id: int, warning: PriceWarning) -> None:
    load_range = astuple(warning.load_range) if warning.load_range else ()
    insert(
        db,
        "warnings",
        issue_id=issue_id,
        **{column: getattr(warning, column) for column in HEADLINE},
        reason=warning.reason,
        **dict(zip(LOAD_RANGE, map(float, load_range), strict=False)),
        similar_days=[similar.day for similar in warning.similar_days],
        similar_prices=[float(similar.price) for similar in warning.similar_days],
        one_in_ten=warning.one_in_ten,
        p_any=warning.p_any,
    )


def _retire_warnings(db: Connection, issue_id: int) -> None:
    """A warning is superseded by one of its threshold that shares an hour, or else withdrawn.

    A threshold that has moved is still the same one: see `mail.changes`, which must agree.
    """
    statement = """
        UPDATE pricecast.warnings w SET status = CASE
            WHEN EXISTS (
                SELECT FROM pricecast.warnings n WHERE n.issue_id = :id AND n.kind = w.kind
                    AND n.starts_at < w.ends_at AND w.starts_at < n.ends_at
                    AND (n.threshold = w.threshold OR NOT EXISTS (
                        SELECT FROM pricecast.warnings other WHERE other.kind = w.kind
                            AND (other.issue_id, other.threshold)
                                IN ((n.issue_id, w.threshold), (w.issue_id, n.threshold))
                    ))
            ) THEN 'superseded' ELSE 'withdrawn' END
        FROM pricecast.issues earlier JOIN pricecast.issues latest USING (market_id, delivery_day)
        WHERE latest.id = :id AND earlier.id = w.issue_id AND earlier.id <> :id
            AND (earlier.mode = 'replay') = (latest.mode = 'replay') AND w.status <> 'superseded'
    """
    query(db, statement, id=issue_id)
