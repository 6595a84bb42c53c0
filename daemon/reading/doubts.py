"""Signs that a table is wrong as a whole, though each of its cells could be read."""

import numpy as np
import pandas as pd

from .errors import listing, setting

_SENTINELS = (-999999, -99999, -9999, -999, 999999)
_MAIN = ("price", "load", "load_forecast")


def find_doubts(table: pd.DataFrame, local: pd.DatetimeIndex | None) -> list[str]:
    """`local` has the rows' times on the market's clocks, if those are known."""
    found = [_off_the_grid(table), _sentinels(table), _mismatched_forecast(table)]
    for series in table.columns.intersection(_MAIN):
        values = table[series].dropna()
        found += [_flat(values), _wrong_scale(values)]
    if local is not None:
        on_the_clock = table.set_axis(local)
        found += [_exchanged_days(on_the_clock), _sun_at_night(on_the_clock)]
    else:
        found.append(_exchanged_days(table))
    return [doubt for doubt in found if doubt]


def _exchanged_days(table: pd.DataFrame) -> str | None:
    """Days out of place do not join up at midnight, and only days 1 to 12 can be exchanged."""
    index = pd.DatetimeIndex(table.index)
    steps = table.diff().abs()
    adjacent = np.asarray(index.to_series().diff() <= pd.Timedelta(hours=1))
    broken: list[str] = []
    # Without the zone, any hour may be midnight.
    for hour in [0] if index.tz is None else range(24):
        joins = adjacent & (index.hour == hour) & (index.minute == 0)
        early, late = steps[joins & (index.day <= 13)], steps[joins & (index.day > 14)]
        enough = (early.count() >= 24) & (late.count() >= 24) & (late.median() > 0)
        worse = (early.median() > 2.5 * late.median()) & (early.mean() > 2 * late.mean())
        # Among few days, a change in the weather can do as much to a single series.
        suspects = table.columns[enough & worse]
        if len(suspects) > 1 or (early.count()[suspects] >= 100).any():
            broken += [series for series in suspects if series not in broken]
    if not broken:
        return None
    return (
        f"days and months look exchanged on days 1 to 12 of each month: there, and only there, "
        f"{listing(broken, most=6)} jump at midnight. The values were read as they stand. "
        "Export the data again, or check them against their source."
    )


def _sun_at_night(table: pd.DataFrame) -> str | None:
    hours = pd.DatetimeIndex(table.index).hour
    for series in table.columns.intersection(["generation_solar", "solar_forecast"]):
        by_hour = table[series].groupby(hours).mean().dropna()
        if len(by_hour) == 24 and by_hour.max() > 5 * by_hour.min() >= 0:
            peak = int(by_hour.idxmax())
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
