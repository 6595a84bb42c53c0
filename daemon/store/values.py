"""The rows of `observations`, each with a day of one series, as frames with a row a value."""

import struct
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pricecast.data.readings import UNSTATED

from .database import copy, driver

SECOND = 10**9
MICROSECOND = 10**3

_SELECT = """
    SELECT source_id, series, id, origin, lengths IS NULL, received_at, counts_from,
        array_send(starts), array_send(readings), array_send(lengths), array_send(issued),
        array_send(withdrawn_by)
    FROM pricecast.observations WHERE {} ORDER BY id
"""
_COLUMNS = {
    "source_id": "int4",
    "series": "text",
    "origin": "text",
    "fingerprint": "text",
    "received_at": "timestamptz",
    "delivery_day": "date",
    "counts_from": "timestamptz",
    "old_revisions": "int4",
    **dict.fromkeys(("starts", "readings", "lengths", "issued"), "bytea"),  # already encoded
}
# Arrays travel in PostgreSQL's binary form, since lists of numbers take many times as long.
# Its header: dimensions, whether there are NULLs, the elements' type, their count, the first index.
_HEADER = struct.Struct(">5i")
_TYPE_IDS = {"i4": 23, "i8": 20, "f8": 701}


def read_values(
    db: Connection, condition: str, **parameters: object
) -> Iterator[tuple[int, str, pd.DataFrame]]:
    """Each source's id, series and values in the order of storing, withdrawn ones included.

    Times are UTC nanoseconds. `received_at` is the receipt that a value counts from.
    """
    rows = defaultdict(list)
    with driver(db).cursor(binary=True) as cursor:
        cursor.execute(_SELECT.format(condition), parameters)
        for source_id, series, *row in cursor:
            rows[source_id, series].append(row)
    for key in list(rows):
        ids, origins, unmeasured, received, earlier, *arrays = zip(*rows.pop(key), strict=True)
        starts, values, lengths, issued, withdrawn_by = arrays
        sizes = [(len(each) - _HEADER.size) // _element("i8").itemsize for each in starts]
        issued_at = _join(issued, "i8", sizes) * MICROSECOND
        # A clock that was set back must not put a revision before what it revises.
        receipts = np.maximum.accumulate(pd.DatetimeIndex(received).as_unit("ns").asi8)
        counts_from = pd.to_datetime(earlier, utc=True).as_unit("ns").asi8
        columns = {
            "row": np.repeat(ids, sizes),
            "origin": pd.Categorical(origins).repeat(sizes),
            "unmeasured": np.repeat(unmeasured, sizes),  # stored before lengths and origins were
            "start": _join(starts, "i8", sizes) * SECOND,
            "value": _join(values, "f8", sizes),
            "length": _join(lengths, "i4", sizes).astype(np.int64) * SECOND,
            "issued_at": np.where(issued_at == 0, UNSTATED, issued_at),
            "received_at": np.where(counts_from == UNSTATED, receipts, counts_from).repeat(sizes),
            "withdrawn_by": _join(withdrawn_by, "i4", sizes),
        }
        yield *key, pd.DataFrame(columns, copy=False)


def write_values(db: Connection, values: pd.DataFrame, timezone: str, **shared: object) -> None:
    """`values` has `start`, `value`, `length`, `issued_at`, `counts_from` and `old_revision`."""
    head = [shared[name] for name in list(_COLUMNS)[: len(shared)]]
    copy(db, "observations", _COLUMNS, ((*head, *day) for day in _by_day(values, timezone)))


def withdraw(db: Connection, stored: pd.DataFrame, chosen: pd.Series, change: int) -> None:
    """`stored` is as read_values gave it. The values stay, but no longer count."""
    marks = stored["withdrawn_by"].mask(chosen, change)
    rows = stored["row"][stored["row"].isin(stored["row"][chosen])]
    with driver(db).cursor() as cursor:
        cursor.executemany(
            "UPDATE pricecast.observations SET withdrawn_by = %s::int[] WHERE id = %s",
            [(its.tolist(), row) for row, its in marks.groupby(rows)],
        )


def on_days(first: date, last: date) -> tuple[str, dict[str, object]]:
    """A condition and its parameters. The margin covers rows filed under another timezone."""
    return "delivery_day BETWEEN %(first)s - 2 AND %(last)s + 2", {"first": first, "last": last}


@cache
def _element(kind: str) -> np.dtype:
    return np.dtype([("size", ">i4"), ("value", f">{kind}")])


def _encode(numbers: np.ndarray, kind: str) -> bytes:
    elements = np.empty(len(numbers), _element(kind))
    elements["size"], elements["value"] = np.dtype(kind).itemsize, numbers
    return _HEADER.pack(1, 0, _TYPE_IDS[kind], len(numbers), 1) + elements.tobytes()


def _join(arrays: tuple[bytes | None, ...], kind: str, sizes: list[int]) -> np.ndarray:
    element = _element(kind)
    parts = [
        bytes(size * element.itemsize) if array is None else array[_HEADER.size :]
        for array, size in zip(arrays, sizes, strict=True)
    ]
    return np.frombuffer(b"".join(parts), element)["value"].astype(kind)


def _by_day(values: pd.DataFrame, timezone: str) -> Iterator[tuple[object, ...]]:
    times = pd.DatetimeIndex(values["start"].to_numpy(), tz="UTC")
    days = times.tz_convert(timezone).tz_localize(None).to_numpy().astype("datetime64[D]")
    issued = np.where(values["issued_at"] == UNSTATED, 0, values["issued_at"] // MICROSECOND)
    starts, lengths = (values[name].to_numpy() // SECOND for name in ("start", "length"))
    readings, old = values["value"].to_numpy(), values["old_revision"].to_numpy()
    counts_from = values["counts_from"].to_numpy()
    for rows in values.groupby([days, counts_from]).indices.values():
        earlier = counts_from[rows[0]]
        yield (
            days[rows[0]].item(),
            None if earlier == UNSTATED else pd.Timestamp(earlier, tz="UTC").to_pydatetime(),
            int(old[rows].sum()),
            _encode(starts[rows], "i8"),
            _encode(readings[rows], "f8"),
            _encode(lengths[rows], "i4"),
            _encode(issued[rows], "i8") if issued[rows].any() else None,
        )
