"""Small operations on tables of observations that the sources share."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pricecast.data.readings import ISSUED_AT
from pricecast.market import days_between
from pricecast.publication import to_utc

HOUR = pd.Timedelta(hours=1)
DAY = timedelta(days=1)
# The coupled European auctions' delivery day, whatever the zone's own clock says.
AUCTION_TIMEZONE = "Europe/Brussels"


def no_times() -> pd.DatetimeIndex:
    return pd.DatetimeIndex([], dtype="datetime64[ns, UTC]", name="time")


def empty_table() -> pd.DataFrame:
    return pd.DataFrame(index=no_times())


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """The shape a Batch promises. Of repeated times with the same issue, the last value counts."""
    if table.empty:
        return empty_table()
    times = pd.DatetimeIndex(table.index, name="time").tz_convert("UTC").as_unit("ns")
    values = table.drop(columns=ISSUED_AT, errors="ignore").astype(float)
    values = values.replace([np.inf, -np.inf], np.nan).set_axis(times)
    if ISSUED_AT in table:
        issued = pd.DatetimeIndex(pd.to_datetime(table[ISSUED_AT], utc=True), name=ISSUED_AT)
        values = values.groupby([times, issued.as_unit("ns")], dropna=False).last()
    elif times.has_duplicates:
        values = values.groupby(level="time").last()
    values = values.sort_index().dropna(how="all").dropna(how="all", axis="columns")
    return values.reset_index(ISSUED_AT) if ISSUED_AT in table else values


def stack(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return tidy(pd.concat([empty_table(), *tables], sort=False))


def from_epoch(
    stamps: Sequence[int], columns: Mapping[str, object], per_second: int = 1
) -> pd.DataFrame:
    """A table from JSON arrays. A null array, or a value that is no number, is NaN."""
    seconds = np.asarray(stamps, dtype=np.int64) // per_second
    times = pd.to_datetime(seconds, unit="s", utc=True).as_unit("ns")
    arrays = {
        name: np.nan if values is None else _numbers(values).reshape(len(times))
        for name, values in columns.items()
    }
    return pd.DataFrame(arrays, index=times)


def _numbers(values: object) -> np.ndarray:
    cells = pd.Series(np.asarray(values, dtype=object).ravel())
    return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)


def add_parts(parts: pd.DataFrame, series: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Sum the parts that are columns. Where one of them lacks a value, so does the sum."""
    sums = {}
    for name, wanted in series.items():
        if present := [part for part in wanted if part in parts]:
            sums[name] = parts[present].sum(axis="columns", skipna=False)
    return pd.DataFrame(sums, index=parts.index)


def midnight(day: date, timezone: str) -> pd.Timestamp:
    return to_utc(pd.DatetimeIndex([day]), timezone)[0]


def days_within(start: pd.Timestamp, end: pd.Timestamp, timezone: str) -> list[date]:
    """The local days that a span touches. Its end is not included."""
    last = end - pd.Timedelta(seconds=1)
    return days_between(start.tz_convert(timezone).date(), last.tz_convert(timezone).date())


def local_days(table: pd.DataFrame, timezone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(table.index).tz_convert(timezone).tz_localize(None).normalize()


def complete_days(table: pd.DataFrame, series: Iterable[str], timezone: str) -> set[date]:
    """The local days on which each series has every interval, at that day's own resolution."""
    found = [_complete_days(table.reindex(columns=[name]).dropna(), timezone) for name in series]
    return set.intersection(*found) if found else set()


def _complete_days(values: pd.DataFrame, timezone: str) -> set[date]:
    values = values[~values.index.duplicated()]
    by_day = values.index.to_series().groupby(local_days(values, timezone))
    counts = by_day.size()
    if counts.empty:
        return set()
    steps = by_day.diff().groupby(local_days(values, timezone)).min()
    steps = steps.where(steps < HOUR, HOUR)
    days = pd.DatetimeIndex(counts.index)
    lengths = to_utc(days + DAY, timezone) - to_utc(days, timezone)
    return set(days[(counts * steps).to_numpy() >= lengths.to_numpy()].date)


def interval_series(table: pd.DataFrame) -> list[str]:
    """The columns that should fill a day: not those with one value a day, such as a fuel price."""

    def is_daily(name: str) -> bool:
        times = table[name].dropna().index.unique().to_series()
        return name not in ("price", "load") and times.diff().min() >= 23 * HOUR

    names = table.columns.drop(ISSUED_AT, errors="ignore")
    return [name for name in names if isinstance(name, str) and not is_daily(name)]


def drop_zero_days(table: pd.DataFrame, timezone: str = AUCTION_TIMEZONE) -> pd.DataFrame:
    """A whole day of zeros in price or load stands in for a day that is not yet published.

    The library would set it aside too. But once stored it would count as received, and would
    outrank the true values of a fallback source.
    """
    table = tidy(table)
    days = local_days(table, timezone)
    for name in table.columns.intersection(["price", "early_price", "load", "load_forecast"]):
        flat = table[name].abs().groupby(days).transform("max") == 0
        whole = days.isin(pd.DatetimeIndex(list(complete_days(table, [name], timezone))))
        table[name] = table[name].mask(flat & whole)
    return table


def digest(table: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(table).to_numpy().tobytes()
    return hashlib.sha256(repr(list(table)).encode() + rows).hexdigest()[:16]
