"""What each job last did. With the clock, this is all that decides what is due."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from .database import AnyRow, query
from .issues import latest_issue
from .phrases import keep_phrases


@dataclass(frozen=True)
class Attempt:
    day: date | None = None
    data_version: int | None = None
    attempted_at: datetime | None = None
    error: str | None = None


@dataclass(frozen=True)
class Progress:
    jobs: Mapping[str, Attempt]
    data_version: int
    has_data: bool
    has_new_source: bool
    has_unscored: bool
    drifted: bool  # and not yet retrained
    # Of the last day that the forecast job attempted:
    issued: bool
    degraded: tuple[str, ...]
    issued_at: datetime | None = None  # of its newest issue, even one that lacks the price
    retrained_at: datetime | None = None  # in answer to drift

    def last(self, job: str) -> Attempt:
        return self.jobs.get(job, Attempt())


def read_progress(db: Connection, market_id: int) -> Progress:
    statement = """
        SELECT name, day, data_version, attempted_at, error
        FROM pricecast.jobs WHERE market_id = :id
    """
    jobs = {name: Attempt(*rest) for name, *rest in query(db, statement, id=market_id)}
    statement = """
        SELECT data_version,
            EXISTS (
                SELECT FROM pricecast.sources s WHERE market_id = :id AND (
                    SELECT true FROM pricecast.observations WHERE source_id = s.id
                    ORDER BY delivery_day LIMIT 1
                )
            ) AS has_data,
            EXISTS (
                SELECT FROM pricecast.sources
                WHERE market_id = :id AND rank IS NOT NULL AND attempted_at IS NULL
            ) AS has_new_source,
            EXISTS (SELECT FROM pricecast.issues WHERE market_id = :id AND NOT scored)
                OR EXISTS (
                    SELECT FROM pricecast.outlook_days JOIN pricecast.outlooks ON id = outlook_id
                    WHERE market_id = :id AND NOT scored
                ) AS has_unscored,
            (SELECT max(retrained_at) FROM pricecast.alerts WHERE market_id = :id) AS retrained_at,
            EXISTS (
                SELECT FROM pricecast.alerts WHERE market_id = :id AND condition = 'drift'
                    AND cleared_at IS NULL AND retrained_at IS NULL
            ) AS drifted
        FROM pricecast.markets WHERE id = :id
    """
    facts = query(db, statement, id=market_id)
    day = jobs.get("forecast", Attempt()).day
    issue = latest_issue(db, market_id, day, replay=False) if day else None
    return Progress(
        jobs,
        **facts.mappings().one(),
        issued=issue is not None and "price" not in issue.failures,
        degraded=tuple(issue.degraded) if issue else (),
        issued_at=issue.issued_at if issue else None,
    )


def expect_forecasts(db: Connection, market_id: int, after: date, overdue_at: datetime) -> None:
    """From a market's first live start, every later day is owed a forecast."""
    statement = """
        INSERT INTO pricecast.jobs (market_id, name, day, overdue_at)
        VALUES (:id, 'forecast', :day, :overdue_at) ON CONFLICT DO NOTHING
    """
    query(db, statement, id=market_id, day=after, overdue_at=overdue_at)


def forget_jobs(db: Connection, market_id: int, jobs: Sequence[str]) -> None:
    statement = "DELETE FROM pricecast.jobs WHERE market_id = :id AND name = ANY(:jobs)"
    query(db, statement, id=market_id, jobs=list(jobs))


def record_attempt(
    db: Connection, market_id: int, job: str, attempt: Attempt, overdue_at: datetime | None
) -> None:
    """A failure can bring `overdue_at` forward, but never puts it off."""
    statement = """
        INSERT INTO pricecast.jobs (market_id, name) VALUES (:id, :job) ON CONFLICT DO NOTHING
    """
    query(db, statement, id=market_id, job=job)
    if attempt.error:
        outcome = "failed_at = :attempted_at, overdue_at = least(overdue_at, :overdue_at)"
    else:
        outcome = "succeeded_at = :attempted_at, overdue_at = :overdue_at"
    statement = f"""
        UPDATE pricecast.jobs SET day = :day, data_version = :data_version,
            attempted_at = :attempted_at, error = :error, {outcome}
        WHERE market_id = :id AND name = :job
    """
    query(db, statement, id=market_id, job=job, overdue_at=overdue_at, **vars(attempt))
    keep_phrases(db, market_id, [attempt.error])


def read_overdue(db: Connection, market_id: int, now: datetime) -> Sequence[AnyRow]:
    """Stale sources and failing jobs, each as condition, name and detail."""
    statement = """
        SELECT 'stale' AS condition, name,
            concat_ws(' ', error, CASE WHEN data_overdue_at <= :now THEN newest END) AS detail
        FROM pricecast.sources
        WHERE market_id = :id AND rank IS NOT NULL AND least(overdue_at, data_overdue_at) <= :now
        UNION ALL
        SELECT 'failing', name, error FROM pricecast.jobs
        WHERE market_id = :id AND name NOT IN ('pull', 'forecast')
            AND error IS NOT NULL AND overdue_at <= :now
    """
    return query(db, statement, id=market_id, now=now).all()


def health_rows(db: Connection, markets: list[str]) -> list[dict[str, Any]]:
    """The rows of dispatch.health for these markets. One that has never run is overdue.

    The config may still have a retired market, or a renamed one's former name.
    """
    statement = """
        WITH served AS (
            SELECT DISTINCT coalesce(m.name, configured) AS name
            FROM unnest(CAST(:names AS text[])) AS configured LEFT JOIN LATERAL (
                SELECT name, retired_at FROM pricecast.markets
                WHERE configured = ANY(former_names || name)
                ORDER BY name = configured DESC, id DESC LIMIT 1
            ) m ON true
            WHERE retired_at IS NULL
        )
        SELECT * FROM dispatch.health WHERE market IN (SELECT name FROM served)
        UNION ALL
        SELECT name, 'job', 'pull', NULL, NULL, NULL, now(), true,
            'Never run. Start `pricecast serve`, or try `pricecast run`.', NULL, NULL, false, NULL
        FROM served
        WHERE name NOT IN (SELECT market FROM dispatch.health h WHERE h.name = 'pull')
        ORDER BY market, kind DESC, name
    """
    return [dict(row) for row in query(db, statement, names=markets).mappings()]
