"""A series as it was received: each value with its interval, and when it was issued."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Flags, Floats, Integers
from ..errors import PricecastError
from ..roles import TARGET_ROLES

MINUTE = 60 * 10**9
HOUR = 60 * MINUTE
UNSTATED = np.iinfo(np.int64).min  # NaT
ISSUED_AT = "issued_at"


@dataclass(frozen=True)
class Readings:
    """A row for each version of a value, in the order of receipt. Times are UTC nanoseconds."""

    starts: Integers
    values: Floats
    lengths: Integers  # of the interval; 0 where only the values around it can tell
    issued_at: Integers  # UNSTATED where its source does not say
    received_at: Integers  # UNSTATED in a table that is read as a whole
    confirmed: Flags  # a correction: it outranks all others, and is never set aside

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Flags | Integers) -> "Readings":
        return Readings(*(getattr(self, part.name)[rows] for part in fields(self)))

    @classmethod
    def join(cls, parts: Iterable["Readings"]) -> "Readings":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def brought_forward(self, to: datetime, until: datetime) -> "Readings":
        """For a forecast made at `until`: what came since its issue time `to` counts from then."""
        low, high = pd.Timestamp(to).value, pd.Timestamp(until).value

        def moved(moments: Integers) -> Integers:
            return np.where((low < moments) & (moments <= high), low, moments)

        return replace(self, issued_at=moved(self.issued_at), received_at=moved(self.received_at))


Data = pd.DataFrame | Mapping[str, Readings]


def nanoseconds(times: pd.Index | pd.Series) -> Integers:
    return np.asarray(times.to_numpy(dtype="datetime64[ns]")).view(np.int64)


def readings_of(data: Data) -> dict[str, Readings]:
    """The series that have any value, in name order."""
    if not isinstance(data, pd.DataFrame):
        return {name: data[name] for name in sorted(data) if len(data[name])}
    table = _checked(data)
    size = len(table)
    unstated = np.full(size, UNSTATED)
    issued_at = nanoseconds(table[ISSUED_AT]) if ISSUED_AT in table else unstated
    times = nanoseconds(table.index)
    series = {}
    for name in table.columns.drop(ISSUED_AT, errors="ignore"):
        values = table[name].to_numpy(dtype=float, na_value=np.nan)
        rows = Readings(
            times, values, np.zeros(size, np.int64), issued_at, unstated, np.zeros(size, bool)
        )
        series[name] = rows[~np.isnan(values)]
        _check_repeats(name, series[name])
    return readings_of(series)


def interval_lengths(name: str, starts: Integers) -> Integers:
    """From the spacing of a series' values, in any order. All 0 if there is only one time."""
    distinct, rows = np.unique(starts, return_inverse=True)
    if len(distinct) < 2:
        return np.zeros(len(starts), np.int64)
    gaps = np.diff(distinct)
    # The smallest of the last gaps, since a gap may also be a hole.
    spacing = sliding_window_view(np.pad(gaps, (4, 0), mode="edge"), 4).min(1)
    # Where quarter-hours give way to hours, two hourly gaps in a row show it at once.
    padded = np.pad(gaps == HOUR, 2, constant_values=(0, 1))
    hourly = padded[:-1] & padded[1:]
    spacing = np.where(hourly[1:-1] | np.append(hourly[2:-1], False), HOUR, spacing)
    if name in TARGET_ROLES:
        lengths = np.minimum(spacing, HOUR)
    else:
        lengths = np.where(spacing >= 23 * HOUR, 25 * HOUR, np.minimum(spacing, 6 * HOUR))
    lengths[:-1] = np.minimum(lengths[:-1], gaps)
    return np.asarray(lengths[rows])


def infer_resolution(data: Data) -> str:
    """The usual spacing of the newest prices, or of the newest load where there are none."""
    series = readings_of(data)
    for name in TARGET_ROLES:
        if name in series and len(starts := np.unique(series[name].starts)) > 1:
            minutes = np.median(np.diff(starts[-49:])) / MINUTE
            return "15min" if minutes < 30 else "30min" if minutes < 60 else "1h"
    return "1h"


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its times in UTC."""
    if "time" in table.columns:
        raise PricecastError(
            'The table has "time" as a column. Make it the index: '
            'table.set_index(pd.to_datetime(table.pop("time"), utc=True)).'
        )
    if table.empty:
        return pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    table = table.set_axis(_utc(table.index, "The table's index"))
    if table.index.hasnans or table.columns.has_duplicates:
        raise PricecastError("The table has a blank time, or a repeated series.")
    for name, column in table.items():
        if name != ISSUED_AT and not (isinstance(name, str) and _is_numeric(column)):
            raise PricecastError(f"Column {name!r} is not a named numeric series. Drop it.")
    if ISSUED_AT in table:
        table[ISSUED_AT] = _utc(pd.Index(table[ISSUED_AT]), f"The column {ISSUED_AT}")
    return table


def _is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column)


def _utc(times: pd.Index, what: str) -> pd.DatetimeIndex:
    """Also from pyarrow, and from text or objects, as pandas leaves times whose offsets change."""
    try:
        if times.dtype.kind == "M" and times.notna().any():
            return pd.DatetimeIndex(times).tz_convert("UTC")
        codes, distinct = times.factorize()
        moments = [pd.Timestamp(each).tz_convert("UTC") for each in distinct]
        return pd.DatetimeIndex([*moments, pd.NaT], tz="UTC")[codes]
    except (TypeError, ValueError):
        raise PricecastError(f"{what} must hold times with a time zone.") from None


def _check_repeats(name: str, readings: Readings) -> None:
    repeated = pd.DataFrame({0: readings.starts, 1: readings.issued_at}).duplicated()
    if repeated.any():
        time = pd.Timestamp(readings.starts[repeated.argmax()], tz="UTC")
        raise PricecastError(
            f"The table has a repeated time: {name} at {time:%Y-%m-%d %H:%M} UTC. "
            f"Keep one row, or tell the versions apart by a column {ISSUED_AT}."
        )
