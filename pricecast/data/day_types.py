"""What kind of day each day is."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

import holidays
import numpy as np
import pandas as pd

from ..market import Market, days_between

_MARGIN = timedelta(days=20)
# Days on which a country stops work, though no law makes them holidays.
_CUSTOMARY = {
    "SE": ("12-24", "12-31"),  # and Midsummer Eve, which moves
    "DK": ("12-24", "12-31"),
    "JP": ("01-02", "01-03", "12-29", "12-30", "12-31"),
    "KR": ("05-01",),
}
# Here even the days that nearly everyone keeps, such as Easter Monday, are the regions' to declare.
_DECLARED_BY_REGIONS = ("GB", "CH", "AU", "CA")
_FIRST_CHINESE_MAKE_UP_YEAR = 2001


def day_types(market: Market, first: date, last: date) -> pd.DataFrame:
    """A row a day, all numeric.

    weekday         0 for Monday
    day_off         a weekend day or a holiday, unless it is a make-up working day
    holiday         a public or customary holiday, a day given in exchange, or one of `days_off`
    regional        the share of the country's regions that keep a holiday of their own
    bridge          a lone working day between a holiday and another day off
    make_up         a weekend day worked in exchange for a holiday, or one of `working_days`
    break_length    the length of the run of days off that the day is part of
    year_end        from Christmas Eve to 2 January, where Christmas is a holiday
    lunar_new_year  days since that new year within 30 either side, where it is kept; else 31
    """
    own = market.days_off, market.working_days
    years = [_year(market.country, year, *own) for year in range(first.year, last.year + 1)]
    whole = years[0] if len(years) == 1 else pd.concat(years)
    start = (first - date(first.year, 1, 1)).days
    return whole.iloc[start : start + max(0, (last - first).days + 1)]


def keeps_lunar_new_year(market: Market) -> bool:
    # Two years, since some other holiday may fall on it in one.
    return all(_year(market.country, year)["lunar_new_year"].eq(0).any() for year in (2020, 2024))


def lacks_make_up_days(market: Market, year: int) -> bool:
    """China announces them each autumn, so only a later release of `holidays` can have them."""
    public = _public_holidays(market.country, [year])
    if getattr(public, "country", None) != "CN" or year < _FIRST_CHINESE_MAKE_UP_YEAR:
        return False
    known = [*map(str, public.weekend_workdays), *market.working_days]
    return not any(day.startswith(f"{year}-") for day in known)


@lru_cache(maxsize=256)
def _year(
    country: str | None, year: int, days_off: tuple[str, ...] = (), worked: tuple[str, ...] = ()
) -> pd.DataFrame:
    days = days_between(date(year, 1, 1) - _MARGIN, date(year, 12, 31) + _MARGIN)
    years = range(year - 1, year + 2)
    public = _public_holidays(country, years)
    customary = _customary_days(public, years)
    weekend = np.array([day.weekday() in public.weekend for day in days])
    own_off, own_worked = _among(days, days_off), _among(days, worked)
    # Of a day named for every year and again for one, the one year counts.
    own_worked &= ~np.array([str(day) in days_off for day in days])
    holiday = (
        np.array([day in public for day in days]) | _among(days, customary) | own_off
    ) & ~own_worked
    make_up = np.array([day in public.weekend_workdays for day in days]) & ~own_off
    make_up |= own_worked & weekend
    day_off = (holiday | weekend) & ~make_up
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


def _public_holidays(place: str | None, years: Iterable[int]) -> holidays.HolidayBase:
    if place is None:
        return holidays.HolidayBase()
    country, _, region = place.partition("-")
    return holidays.country_holidays(country, subdiv=region or None, years=years)


def _customary_days(public: holidays.HolidayBase, years: range) -> list[str]:
    country = getattr(public, "country", "")
    days = list(_CUSTOMARY.get(country, ()))
    if country == "SE":  # the Friday from 19 to 25 June
        days += [f"{year}-06-{19 + (4 - date(year, 6, 19).weekday()) % 7}" for year in years]
    if country in _DECLARED_BY_REGIONS and not public.subdiv:
        regions = public.subdivisions
        kept = Counter(day for code in regions for day in type(public)(subdiv=code, years=years))
        days += [str(day) for day, count in kept.items() if count > len(regions) / 2]
    return days


def _among(days: list[date], named: Iterable[str]) -> np.ndarray:
    """`named` has days such as "2025-12-24", or "12-24" for every year."""
    texts = set(named)
    return np.array([str(day) in texts or f"{day:%m-%d}" in texts for day in days])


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
