"""Signs that a table is wrong as a whole, though each of its cells could be read."""

import numpy as np
import pandas as pd

from .errors import listing, mapping, setting
from .state import ReadState
from .times.dates import exchanged
from .times.time_of_day import DAY, HOUR

_SENTINELS = (-999999, -99999, -9999, -999, 999999)
_MAIN = ["price", "load", "load_forecast"]


def check_table(table: pd.DataFrame, state: ReadState) -> list[str]:
    """A warning for each sign."""
    found = [_off_the_grid(table), _sentinels(table), _mismatched_forecast(table)]
    for series in table.columns.intersection(_MAIN):
        values = table[series].dropna()
        found += [_flat(values), _wrong_scale(values)]
    if (local := _local_times(table, state)) is None:
        # Without the zone, any hour may be midnight.
        utc = pd.DatetimeIndex(table.index).tz_localize(None)
        clocks = [utc + pd.Timedelta(hours=hours) for hours in range(-11, 13)]
    else:
        clocks = [local]
        found.append(_sun_at_night(table.set_axis(local)))
    found.append(next(filter(None, (_exchanged_days(table, clock) for clock in clocks)), None))
    if not state.known_series and not all(series in state.headers for series in table):
        found.append(
            f"none of {listing(list(table.columns))} is a series that Pricecast knows. "
            f"If one is the price or the load, name it, as in {mapping('HEADER', 'price')}."
        )
    return [warning for warning in found if warning]


def _local_times(table: pd.DataFrame, state: ReadState) -> pd.DatetimeIndex | None:
    """The rows' times on the clocks of the file, or else of the market."""
    index = pd.DatetimeIndex(table.index)
    if not state.offsets:
        return index.tz_convert(state.zone).tz_localize(None) if state.zone else None
    offsets = pd.concat(state.offsets).groupby(level=0).first()
    seconds = offsets.reindex(index.as_unit("s").astype("int64")).ffill().bfill()
    return index.tz_localize(None) + pd.to_timedelta(seconds.to_numpy(), unit="s")


def _exchanged_days(table: pd.DataFrame, local: pd.DatetimeIndex) -> str | None:
    """Days out of place do not join up at midnight, and only days 1 to 12 can be exchanged."""
    seconds = local.to_numpy("datetime64[s]").astype(np.int64)
    rows = np.flatnonzero((seconds[1:] % DAY == 0) & (np.diff(seconds) <= HOUR)) + 1
    days, once = np.unique(seconds[rows] // DAY, return_index=True)
    if len(days) < 50:
        return None
    firsts, lasts = table.iloc[rows[once]].set_axis(days), table.iloc[rows[once] - 1]
    steps = firsts - lasts.to_numpy()
    of_month = pd.to_datetime(days, unit="D").day
    usual = steps[of_month > 13].median()
    early, late = ((steps[part] - usual).abs() for part in (of_month <= 13, of_month > 13))
    enough = (early.count() >= 24) & (late.count() >= 24) & (late.median() > 0)
    worse = enough & (early.median() > 2.5 * late.median()) & (early.mean() > 2 * late.mean())

    # Where the file has the days that they would change places with, try that.
    moved, moved_before = ([exchanged(int(day)) for day in early.index - n] for n in (0, 1))
    before = lasts.set_axis(days - 1).reindex(moved_before).to_numpy()
    undone = (firsts.reindex(moved).set_axis(early.index) - before - usual).abs()
    as_read = early[undone.notna()]
    smoother = (undone.mean() < 0.6 * as_read.mean()) & (undone.median() < 0.6 * as_read.median())
    mended = (undone.count() >= 40) & smoother
    # Among few days, a change in the weather can make one or two series jump as much.
    broken = list(table.columns[mended | (worse if worse.sum() > 2 else False)])
    if not broken:
        return None
    return (
        "days and months look exchanged (swapped) on days 1 to 12 of each month: only there do "
        f"{listing(broken, most=6)} jump at midnight. The values were read as they stand. "
        "Export the data again, or check them against their source."
    )


def _sun_at_night(table: pd.DataFrame) -> str | None:
    hours = pd.DatetimeIndex(table.index).hour
    for series in table.columns.intersection(["generation_solar", "solar_forecast"]):
        by_hour = table[series].groupby(hours).mean().dropna()
        if len(by_hour) == 24 and by_hour.max() > 5 * by_hour.min() >= 0:
            peak = by_hour.to_numpy().argmax()
            if not 9 <= peak <= 16:
                return (
                    f"{series} peaks at {peak}:00, so the times look as if in another zone. "
                    f"Check {setting('timezone', 'ZONE')}."
                )
    return None


def _off_the_grid(table: pd.DataFrame) -> str | None:
    off = table.index[pd.DatetimeIndex(table.index).minute % 5 != 0]
    if not len(off):
        return None
    return (
        f"{len(off):,} times, such as {off[0]:%Y-%m-%d %H:%M} UTC, are not at the start of a "
        "market interval. Round them in the file."
    )


def _sentinels(table: pd.DataFrame) -> str | None:
    for mark in _SENTINELS:
        # A true value has neighbours in size; a mark for "missing" stands alone.
        alone = ((table - mark).abs() < 0.1 * abs(mark)).sum() == (table == mark).sum()
        if len(marked := table.columns[(table == mark).any() & alone]):
            return (
                f"{listing(list(marked))} hold {mark}, which was read as a value. If it means "
                f'that there is none, set missing = ["{mark}"] (--missing).'
            )
    return None


def _flat(values: "pd.Series[float]") -> str | None:
    if len(values) >= 48 and values.nunique() == 1:
        return f"{values.name} is {values.iloc[0]:g} throughout. Check that it is the right column."
    return None


def _wrong_scale(values: "pd.Series[float]") -> str | None:
    size = values.abs()
    remedy = f'If it is in another unit, set units = {{ {values.name} = "UNIT" }} (--unit).'
    if len(values) < 24:
        return None
    if values.name == "price":
        tiny = 0 < size.quantile(0.9) < 1.5
        return f"prices are mostly under 1.5, as if per kWh. {remedy}" if tiny else None
    if size.median() > 2e6:
        return f"{values.name} is around {size.median():,.0f} MW, more than any grid's. {remedy}"
    days = size.resample("D").median().dropna()
    days = days[days > 0]
    if len(days) >= 6 and days.rolling(3).min().max() > 100 * days.rolling(3).max().min():
        return f"{values.name} changes its level over a hundredfold. Give all rows the same unit."
    return None


def _mismatched_forecast(table: pd.DataFrame) -> str | None:
    if not {"load", "load_forecast"} <= set(table):
        return None
    ratios = (table["load"] / table["load_forecast"]).dropna()
    if len(ratios) < 24 or 0.6 < ratios.median() < 1.7:
        return None
    return (
        f"load is {ratios.median():.3g} times load_forecast, as if in another unit or of another "
        "area. Check the columns, or set units (--unit)."
    )
