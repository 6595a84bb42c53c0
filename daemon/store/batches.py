"""Storing a batch: which of its values are news, and what they replace."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.data.readings import HOUR, UNSTATED

from ..sources.merge import KEY, values_of
from ..sources.protocol import Batch
from .changes import record_change
from .database import AnyRow, query, storable
from .markets import count_new_data, lock_market
from .rereading import withdraw_outdated
from .values import on_days, read_values, write_values

# Providers revise the last days as a matter of course.
OLD = timedelta(days=7)


@dataclass(frozen=True)
class Receipt:
    """What the batches of one pull of a source share."""

    source_id: int
    at: datetime
    timezone: str
    fingerprint: str | None = None  # of the source's settings


def write_batch(db: Connection, receipt: Receipt, batch: Batch) -> int:
    """Store the batch's mark and its new or revised values, and return how many those are."""
    statement = "SELECT market_id FROM pricecast.sources WHERE id = :id"
    market_id = query(db, statement, id=receipt.source_id).scalar_one()
    lock_market(db, market_id)
    source = _source(db, receipt.source_id, batch)
    _write_mark(db, receipt, batch)
    stored = _stored_nearby(db, receipt, batch)
    given = values_of(batch.table, {name: its["start"] for name, its in stored.items()})
    replaced = withdraw_outdated(
        db,
        receipt.source_id,
        receipt.fingerprint,
        batch,
        given,
        lambda count: record_change(
            db, market_id, receipt.at, "reread", f"{source.name}: {batch.origin}", withdrawn=count
        ),
    )
    if replaced:
        stored = _stored_nearby(db, receipt, batch)
    count = 0
    for name, values in given.items():
        news = _news(values, stored.get(name), batch, source, receipt.at)
        if name in replaced or batch.reread:
            # The same data, understood better, has been known for as long as before.
            earlier = replaced.get(name) or (source.read_at and pd.Timestamp(source.read_at).value)
            news = news.assign(counts_from=earlier or UNSTATED, old_revision=False)
        write_values(
            db,
            news,
            receipt.timezone,
            source_id=receipt.source_id,
            series=name,
            origin=storable(batch.origin),
            fingerprint=receipt.fingerprint,
            received_at=receipt.at,
        )
        count += len(news)
    if count:
        count_new_data(db, market_id)
    return count


def _source(db: Connection, source_id: int, batch: Batch) -> AnyRow:
    statement = """
        SELECT s.name, s.backfill_at,
            (SELECT received_at FROM pricecast.batches WHERE source_id = :id AND key = :key)
                AS read_at,
            ARRAY(
                SELECT id FROM pricecast.changes
                WHERE market_id = s.market_id AND blocks_repeats AND id > s.forgotten_by
            ) AS blocking
        FROM pricecast.sources s WHERE id = :id
    """
    return query(db, statement, id=source_id, key=json.dumps(batch.key)).one()


def _write_mark(db: Connection, receipt: Receipt, batch: Batch) -> None:
    statement = """
        INSERT INTO pricecast.batches AS b (source_id, key, mark, doubts, received_at)
        VALUES (:id, :key, :mark, :doubts, :now)
        ON CONFLICT (source_id, key) DO UPDATE SET mark = :mark, wanted_again = false,
            received_at = CASE WHEN :no_news THEN b.received_at ELSE :now END,
            forgotten = b.forgotten AND :empty,
            doubts = CASE WHEN b.forgotten AND :empty THEN b.doubts ELSE excluded.doubts END
    """
    query(
        db,
        statement,
        id=receipt.source_id,
        key=json.dumps(batch.key),  # a file's name need not be valid text
        mark=batch.mark,
        doubts=[storable(warning) for warning in batch.warnings],
        now=receipt.at,
        empty=batch.table.empty,
        no_news=batch.table.empty or batch.reread,
    )


def _stored_nearby(db: Connection, receipt: Receipt, batch: Batch) -> dict[str, pd.DataFrame]:
    if batch.table.empty:
        return {}
    days, span = on_days(batch.table.index[0].date(), batch.table.index[-1].date())
    condition = f"source_id = %(id)s AND series = ANY(%(names)s) AND {days}"
    found = read_values(db, condition, id=receipt.source_id, names=list(batch.table), **span)
    return {name: values for _, name, values in found}


def _news(
    values: pd.DataFrame, stored: pd.DataFrame | None, batch: Batch, source: AnyRow, now: datetime
) -> pd.DataFrame:
    """The values to store. Each file keeps its own, so that any other can be forgotten."""
    repeated = known = revised = np.zeros(len(values), dtype=bool)
    if stored is not None:
        counting = stored[stored["withdrawn_by"] == 0]
        own = counting
        if batch.days is None:
            own = counting[
                counting["origin"].isna() | (counting["origin"] == storable(batch.origin))
            ]
        latest, own_latest = _latest(counting, values), _latest(own, values)
        known = own_latest["value"].notna().to_numpy()
        revised = (latest["value"].notna() & (latest["value"] != values["value"])).to_numpy()
        repeated = _same(own_latest, values) & (batch.reread | _same(latest, values))
        blocked = stored[stored["withdrawn_by"].isin(source.blocking)]
        repeated |= _rows(values).isin(_rows(blocked)) if len(blocked) else False
    counts_from = np.full(len(values), UNSTATED)
    if source.backfill_at:
        first_pull = pd.Timestamp(source.backfill_at).value
        counts_from[~known & (values["start"] < first_pull)] = first_pull
    old = revised & (counts_from == UNSTATED) & (values["start"] < pd.Timestamp(now - OLD).value)
    return values.assign(counts_from=counts_from, old_revision=old)[~repeated]


def _latest(stored: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """For each of `values`, the stored version that counts now, or NaN."""
    latest = stored.sort_values("received_at", kind="stable").drop_duplicates(KEY, keep="last")
    return values[KEY].merge(latest[[*KEY, "value", "length"]], how="left", on=KEY)


def _same(stored: pd.DataFrame, values: pd.DataFrame) -> np.ndarray:
    """An hour's value is not that of its first quarter, even if the number is."""
    old, new = (np.minimum(each["length"], HOUR) for each in (stored, values))
    same = (stored["value"] == values["value"]) & ((old == new) | (old == 0) | (new == 0))
    return np.array(same)


def _rows(values: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(values[[*KEY, "value"]])
