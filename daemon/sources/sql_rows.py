"""Turns a query's rows into a table of observations."""

import re
from datetime import date, datetime

import pandas as pd

from pricecast.data.readings import ISSUED_AT

from .errors import BadReply
from .tables import stack


def to_table(rows: pd.DataFrame, timezone: str) -> pd.DataFrame:
    """From `time` and a column a series, or `time`, `series` and `value`; and any `issued_at`."""
    rows = rows.rename(columns=str.lower)
    given = rows.columns.drop(["time", ISSUED_AT], errors="ignore")
    if "time" not in rows or given.empty or rows.columns.has_duplicates:
        raise BadReply(
            f"The query gives the columns {', '.join(rows.columns)}. Name one of them time and "
            "each other one after its series, as in SELECT ts AS time, mw AS load."
        )
    if set(given) == {"series", "value"}:
        groups = rows.groupby(rows["series"].map(str).str.lower())
        columns = [_column(str(name), own, own["value"], timezone) for name, own in groups]
    else:
        columns = [_column(name, rows, rows[name], timezone) for name in given]
    table = stack(columns)
    return table if ISSUED_AT in rows else table.drop(columns=ISSUED_AT, errors="ignore")


def _column(name: str, rows: pd.DataFrame, values: pd.Series, timezone: str) -> pd.DataFrame:
    if not re.fullmatch(r"\w+", name) or name == ISSUED_AT:
        raise BadReply(f"{name!r} is not a series name. Rename it with AS, as in AS load.")
    try:
        column = pd.Series(values.mask(values == "").to_numpy(float, na_value=float("nan")))
    except (TypeError, ValueError):
        raise BadReply(f"The column {name} holds more than numbers. Cast or drop it.") from None
    issued = _issue_times(rows, timezone)
    column.index = pd.MultiIndex.from_arrays([_to_utc(rows["time"], timezone, issued), issued])
    column = column.dropna()
    if column.index.get_level_values(0).hasnans:
        raise BadReply(
            f"The query gives {name} for a time that the clocks skip in {timezone}. "
            "Set the source's timezone to that of the time column, or leave those rows out."
        )
    versions = column.groupby(level=[0, 1], dropna=False)
    clashes = versions.nunique() > 1
    if clashes.any():
        raise BadReply(
            f"The query gives several values of {name} for {clashes.index[clashes][0][0]}. "
            f"Narrow it to one node, or tell the versions apart by a column {ISSUED_AT}."
        )
    return versions.last().rename_axis(["time", ISSUED_AT]).to_frame(name).reset_index(ISSUED_AT)


def _issue_times(rows: pd.DataFrame, timezone: str) -> pd.DatetimeIndex:
    """NaT where there is none. Around a change of the clocks, the later reading counts."""

    def to_utc(value: object) -> pd.Timestamp:
        moment = pd.Timestamp(_moment(value, ISSUED_AT))
        if moment.tzinfo is None:
            moment = moment.tz_localize(timezone, ambiguous=False, nonexistent="shift_forward")
        return moment.tz_convert("UTC")

    stated = rows.get(ISSUED_AT, pd.Series(None, rows.index, dtype=object))
    codes, distinct = stated.mask(stated == "").factorize()
    moments = pd.Index([*map(to_utc, distinct), pd.NaT])
    return pd.to_datetime(moments, utc=True).as_unit("ns")[codes]


def _to_utc(times: pd.Series, timezone: str, issued: pd.DatetimeIndex) -> pd.DatetimeIndex:
    moments = [_moment(value, "time") for value in times]
    zoned = {moment.tzinfo is not None for moment in moments}
    if zoned == {True, False}:
        raise BadReply("Only some of the query's times have an offset. Give all of them one.")
    if False not in zoned:
        return pd.to_datetime(moments, utc=True).as_unit("ns")
    local = pd.DatetimeIndex(moments).as_unit("ns")
    # Of a doubled hour's two rows in one issue, the first is summer time.
    first = ~pd.MultiIndex.from_arrays([local, issued]).duplicated()
    zoned_times = local.tz_localize(timezone, ambiguous=first, nonexistent="NaT")
    return zoned_times.tz_convert("UTC")


def _moment(value: object, column: str) -> datetime:
    try:
        if isinstance(value, datetime):
            return value
        if isinstance(value, str | date):
            return datetime.fromisoformat(str(value))
    except ValueError:
        pass
    raise BadReply(
        f"The {column} column holds {str(value)[:40]!r}. "
        "Cast it to a timestamp or to ISO 8601 text."
    )
