"""The jobs that keep what is derived up to date: repairs, scores, the report and retention."""

from datetime import datetime, timedelta

import pandas as pd
from sqlalchemy import Connection

from pricecast.data.grid import TARGETS
from pricecast.phrases import Phrase

from ..runtime.atomic import write_atomically
from ..sources.merge import MarketData, Received, merge_sources
from ..store.database import lock, transaction
from ..store.issues import has_issues
from ..store.markets import delete_expired, lock_market, read_market
from ..store.observations import read_received, record_freshness
from ..store.repairs import write_actuals, write_repairs
from ..store.scoring import score_issues
from .context import Context


def repair(context: Context) -> None:
    """List the repairs, and the valid values that forecasts are scored against."""
    data = context.data()
    derived = _derive(data)
    with transaction(context.url) as db:
        lock_market(db, context.market_id)
        # If values were withdrawn meanwhile, this job is due again.
        if read_market(db, context.market_id).epoch == data.epoch:
            _write_derived(db, context, data, *derived)


def rebuild(db: Connection, context: Context) -> None:
    """Repair and score within the transaction that has changed the past."""
    data = merge_sources(read_received(db, context.market_id), context.settings)
    _write_derived(db, context, data, *_derive(data))
    score_issues(db, context.market_id)


def _derive(data: MarketData) -> tuple[pd.DataFrame, pd.DataFrame]:
    market, history = data.market, data.history
    newest = max((int(its.starts.max()) for its in data.readings.values()), default=0)
    times = market.intervals(history.first_day, market.day_of(pd.Timestamp(newest, tz="UTC")))
    actuals = pd.DataFrame({name: history.actuals(name, times) for name in TARGETS}, index=times)
    return history.repairs(), actuals


def _write_derived(
    db: Connection, context: Context, data: MarketData, repairs: pd.DataFrame, actuals: pd.DataFrame
) -> None:
    write_repairs(db, context.market_id, data.market, repairs)
    write_actuals(db, context.market_id, data.market, actuals)
    targets = read_received(db, context.market_id, TARGETS)
    record_freshness(db, context.market_id, _freshness(context, targets))


def _freshness(context: Context, received: Received) -> dict[str, tuple[datetime, str]]:
    """Whichever source gave the newest price, or load, is expected to give the next."""
    market, patience = context.calendar, timedelta(hours=context.settings.stale_hours)
    found: dict[str, tuple[datetime, str]] = {}
    for target in TARGETS:
        newest = {
            name: pd.Timestamp(its[target]["start"].max(), tz="UTC")
            for name, its in received.sources.items()
            if target in its
        }
        if not newest:
            continue
        source = max(newest, key=newest.__getitem__)
        next_end = pd.DatetimeIndex([newest[source] + pd.Timedelta(hours=2)])
        expected = market.publication(target).published_at(next_end, market.timezone)[0]
        local = newest[source].tz_convert(market.timezone)
        note = Phrase(
            "The newest {target} is that of {time:%Y-%m-%d %H:%M}.", target=target, time=local
        )
        entry = expected + patience, note
        found[source] = min(entry, found.get(source, entry))
    return found


def score(context: Context) -> None:
    with transaction(context.url) as db:
        score_issues(db, context.market_id)


def write_report(context: Context) -> None:
    from ..reports.pages import day_page

    with lock(context.url, f"report {context.name}", wait=True), transaction(context.url) as db:
        if has_issues(db, context.market_id):
            page = day_page(db, context.name, language=context.language)
            write_atomically(context.report_path, page.encode())


def apply_retention(context: Context) -> None:
    assert context.config.retention_days
    cutoff = context.clock() - timedelta(days=context.config.retention_days)
    with transaction(context.url) as db:
        delete_expired(db, context.market_id, cutoff)
