"""Settings as people type them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time

import holidays

from .errors import PricecastError

_LEAP_YEAR = 2000


def read_clock(value: object) -> time:
    if isinstance(value, time):
        return value
    pattern = r"([01]?\d|2[0-3]):([0-5]\d)(:00)?"
    if isinstance(value, str) and (clock := re.fullmatch(pattern, value.strip())):
        return time(int(clock[1]), int(clock[2]))
    raise PricecastError(f'{value!r} is not a time of day such as "11:00".')


def read_country(text: str) -> str:
    """A code that `holidays` knows, such as "DE", or "GB-ENG" with a region."""
    country, _, region = str(text).strip().replace("_", "-").partition("-")
    country = country.upper() if len(country) <= 3 else country[0].upper() + country[1:]
    try:
        calendar = holidays.country_holidays(country)
    except (NotImplementedError, TypeError):
        raise PricecastError(f'Unknown country {text!r}. Use an ISO code such as "DE".') from None
    if not region:
        return country
    for code in calendar.subdivisions:
        if code.lower() == region.lower():
            return f"{country}-{code}"
    known = ", ".join(calendar.subdivisions) or "none with holidays of their own"
    raise PricecastError(f"Unknown region in country {text!r}. The regions there are: {known}.")


def read_days(key: str, values: Iterable[date | str] | date | str) -> tuple[str, ...]:
    """Each day as "2025-12-24", or as "12-24" for every year."""
    days = []
    for value in [values] if isinstance(values, date | str) else values:
        day = _day(str(value.date() if isinstance(value, datetime) else value).strip())
        if day is None:
            raise PricecastError(
                f'{key} has {value!r}, which is not a day. Write "2025-12-24", or "12-24" for '
                "every year."
            )
        days.append(day)
    return tuple(days)


def _day(text: str) -> str | None:
    with suppress(ValueError):
        if re.fullmatch(r"\d\d-\d\d", text):
            return f"{date.fromisoformat(f'{_LEAP_YEAR}-{text}'):%m-%d}"
        return date.fromisoformat(text).isoformat()
    return None


def read_hours(key: str, value: object) -> tuple[int, int]:
    match value:
        case [int(start), int(end)] if 0 <= start < end <= 24 and end - start < 24:
            return start, end
    raise PricecastError(
        f"{key} cannot be {value!r}. Give a part of the day as two whole hours, such as [8, 20]."
    )
