"""Turns a query's rows into a table of observations."""

import re
from datetime import date, datetime

import pandas as pd

from .errors import BadReply
from .tables import no_times


def to_table(rows: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """From `time` and a column a series, or from `time`, `series` and `value`."""
    rows = rows.rename(columns=str.lower)
    if "time" not in rows or len(rows.columns) < 2 or rows.columns.has_duplicates:
        raise BadReply(
            f"The query gives the columns {', '.join(rows.columns)}. Name one of them time and "
            "each other one after its series, as in SELECT ts AS time, mw AS load."
        )
    if set(rows.columns) == {"time", "series", "value"}:
        groups = rows.groupby(rows["series"].map(str).str.lower())
        pairs = [(str(name), own["time"], own["value"]) for name, own in groups]
    else:
        pairs = [(name, rows["time"], rows[name]) for name in rows.columns.drop("time")]
    columns = {name: _column(name, times, values, timezone) for name, times, values in pairs}
    return pd.DataFrame(columns) if columns else pd.DataFrame(index=no_times())


def _column(name: str, times: pd.Series, values: pd.Series, timezone: str) -> "pd.Series[float]":
    if not re.fullmatch(r"\w+", name):
        raise BadReply(f"{name!r} is not a series name. Rename it with AS, as in AS load.")
    try:
        column = pd.Series(values.mask(values == "").to_numpy(float, na_value=float("nan")))
    except (TypeError, ValueError):
        raise BadReply(f"The column {name} holds more than numbers. Cast or drop it.") from None
    column.index = _to_utc(times, timezone)
    column = column.dropna()
    if column.index.hasnans:
        raise BadReply(
            f"The query gives {name} for a time that the clocks skip in {timezone}. "
            "Set the source's timezone to that of the time column, or leave those rows out."
        )
    clashes = column.groupby(level=0).nunique() > 1
    if clashes.any():
        raise BadReply(
            f"The query gives several values of {name} for {clashes.idxmax()}. "
            "Narrow it to one node or version."
        )
    return column[~column.index.duplicated()]


def _to_utc(times: pd.Series, timezone: str) -> pd.DatetimeIndex:
    moments = [_moment(value) for value in times]
    zoned = {moment.tzinfo is not None for moment in moments}
    if zoned == {True, False}:
        raise BadReply("Only some of the query's times have an offset. Give all of them one.")
    if False not in zoned:
        return pd.to_datetime(moments, utc=True).as_unit("ns")
    local = pd.DatetimeIndex(moments).as_unit("ns")
    # Of a doubled hour's two rows, the first is summer time.
    zoned_times = local.tz_localize(timezone, ambiguous=~local.duplicated(), nonexistent="NaT")
    return zoned_times.tz_convert("UTC")


def _moment(value: object) -> datetime:
    try:
        if isinstance(value, datetime):
            return value
        if isinstance(value, str | date):
            return datetime.fromisoformat(str(value))
    except ValueError:
        pass
    raise BadReply(
        f"The time column holds {str(value)[:40]!r}. Cast it to a timestamp or to ISO 8601 text."
    )
