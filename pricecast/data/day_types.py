"""What kind of day each day is."""

from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np
import pandas as pd

from ..market import Market, days_between

_MARGIN = timedelta(days=20)


def day_types(market: Market, first: date, last: date) -> pd.DataFrame:
    """A row a day, all numeric.

    weekday         0 for Monday
    day_off         a weekend day or a holiday, unless it is a make-up working day
    holiday         a public holiday, or a day off given in exchange for one
    regional        the share of the country's regions that keep a holiday of their own
    bridge          a lone working day between a holiday and another day off
    make_up         a weekend day worked in exchange for a holiday
    break_length    the length of the run of days off that the day is part of
    year_end        from Christmas Eve to 2 January, where Christmas is a holiday
    lunar_new_year  days since that new year within 30 either side, where it is kept; else 31
    """
    years = [_year(market.country, year) for year in range(first.year, last.year + 1)]
    whole = years[0] if len(years) == 1 else pd.concat(years)
    start = (first - date(first.year, 1, 1)).days
    return whole.iloc[start : start + max(0, (last - first).days + 1)]


def keeps_lunar_new_year(market: Market) -> bool:
    # Two years, since some other holiday may fall on it in one.
    return all(_year(market.country, year)["lunar_new_year"].eq(0).any() for year in (2020, 2024))


@lru_cache(maxsize=256)
def _year(country: str | None, year: int) -> pd.DataFrame:
    days = days_between(date(year, 1, 1) - _MARGIN, date(year, 12, 31) + _MARGIN)
    years = range(year - 1, year + 2)
    public = holidays.country_holidays(country, years=years) if country else holidays.HolidayBase()
    holiday = np.array([day in public for day in days])
    make_up = np.array([day in public.weekend_workdays for day in days])
    day_off = (holiday | np.array([day.weekday() in public.weekend for day in days])) & ~make_up
    between_days_off = np.roll(day_off, 1) & np.roll(day_off, -1)
    runs = np.cumsum(day_off != np.roll(day_off, 1))
    christmas = date(year, 12, 25) in public
    table = pd.DataFrame(
        {
            "weekday": [day.weekday() for day in days],
            "day_off": day_off,
            "holiday": holiday,
            "regional": _regional_share(public, days, year) * ~holiday,
            "bridge": ~day_off & between_days_off & (np.roll(holiday, 1) | np.roll(holiday, -1)),
            "make_up": make_up,
            "break_length": np.bincount(runs)[runs] * day_off,
            "year_end": [christmas and not (1, 2) < (d.month, d.day) < (12, 24) for d in days],
            "lunar_new_year": _days_since_lunar_new_year(public, days, year),
        },
        index=days,
        dtype=float,
    )
    return table.iloc[_MARGIN.days : -_MARGIN.days]


def _regional_share(public: holidays.HolidayBase, days: list[date], year: int) -> np.ndarray:
    regions = [set(type(public)(subdiv=code, years=year)) for code in public.subdivisions]
    return np.array([sum(day in kept for kept in regions) / max(1, len(regions)) for day in days])


def _days_since_lunar_new_year(
    public: holidays.HolidayBase, days: list[date], year: int
) -> list[int]:
    named = holidays.country_holidays("CN", years=year, language="en_US", observed=False)
    festival = [
        day for day, name in named.items() if "Spring Festival" in name and "Eve" not in name
    ]
    if not festival or min(festival) not in public:
        return [31] * len(days)
    offsets = [(day - min(festival)).days for day in days]
    return [offset if abs(offset) <= 30 else 31 for offset in offsets]
