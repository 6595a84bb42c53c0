"""Dates as people write them, and whether day or month comes first."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from ..errors import Unreadable, setting
from ..settings import DateOrder
from ..state import ReadState
from ..table import words
from .headers import says_written
from .time_of_day import DAY, normalise, parse_time

EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = date(1899, 12, 30)

# How the months begin in English, German, French, Spanish, Italian, Dutch and the Nordic languages.
_MONTHS = (
    "jan|ene|gen",
    "f[e]?[bv]",
    "mar|mrz|mrt|maa|mae",
    "apr|avr|abr",
    "ma[iyjg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "se[pt]",
    "o[ckt]t",
    "nov",
    "de[czs]|dic",
)
_NAME = r"[^\W\d_]{3,10}\.?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    r"\d{4}(?:[-/]|[.年] ?)\d\d?(?:[-/]|[.月] ?)\d\d?(?:[日号]|\.(?!\d))?"
    rf"|\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?){_YEAR}(?!\d)"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?=(?:\d\d){0,3}(?![\d.,]))"
    r"|[0-3]\d[0-3]\d(?:19|20)\d\d(?![\d.,])|[1-9][0-3]\d(?:19|20)\d\d(?= \d\d?:)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/, ]*{_YEAR}(?!\d)"
    rf"|{_NAME}[-/ ]\d\d?(?:st|nd|rd|th)?[-/, ]+\d{{4}}"
    rf"|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?"
)
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )??"
_STAMP = re.compile(
    rf"{_WEEKDAY}(?P<date>{_DATE})(?P<clock>.{{0,60}}?)"
    rf"(?: ?(?:[-~/至]|to|bis) ?{_WEEKDAY}(?P<end_date>{_DATE})(?P<end_clock>.{{0,60}}))?"
)
_IN_PROSE = re.compile(rf"(?<!\d)(?=({_DATE}|20\d\d[01]\d[0-3]\d)(?!\d))")
_SERIAL = re.compile(r"([2-6]\d{4})(?:[.,](\d+))?")
_UNIX = re.compile(r"(1\d{9})(?:000)*(?:\.0+)?")

# The texts of a date and a time of day, and of a range's end.
TimestampText = tuple[str, str, str, str]


def split_timestamp(cell: str) -> TimestampText | None:
    cell = normalise(cell)
    if match := _STAMP.fullmatch(cell):
        return match["date"], match["clock"], match["end_date"] or "", match["end_clock"] or ""
    if match := _SERIAL.fullmatch(cell):
        return _counted(_EXCEL_EPOCH, round(float(f"{match[1]}.{match[2] or 0}") * DAY), "")
    if match := _UNIX.fullmatch(cell):
        return _counted(EPOCH, int(match[1]), "z")
    return None


def _counted(epoch: date, seconds: int, zone: str) -> TimestampText:
    days, seconds = divmod(seconds + 30, DAY)  # a sum that falls just short of midnight is midnight
    clock = timedelta(seconds=max(seconds - 30, 0))
    return str(epoch + timedelta(days)), f" {clock}{zone}", "", ""


def is_date(cell: str) -> bool:
    """Whether a cell is a date, with or without a time, that is written out: no count of days."""
    match = _STAMP.fullmatch(normalise(cell[:150]))
    if match is None or not any(_day(match["date"], order) for order in ("dmy", "mdy")):
        return False
    return parse_time(match["end_clock"] if match["end_date"] else match["clock"]) is not None


def dates_within(text: str) -> list[str]:
    """The dates with a whole year that a title or a name holds, but not the day it was written."""
    text = re.sub(r"(?<=\d)_(?=\d\d?(?!\d))", "-", normalise(text))  # as in 2025_01_31.csv
    found, start = [], 0
    for match in _IN_PROSE.finditer(text):
        if match.start() >= start and re.search(r"\d{4}", match[1]) and is_date(match[1]):
            found.append((match[1], text[start : match.start()]))
            start = match.end(1)
    if len(found) == 1 and says_written(text):
        return []
    return [day for day, before in found if not says_written(before)]


def same_date(texts: list[str]) -> bool:
    """Whether there is just one date among the texts, however it is spelled."""
    return any(len({_day(text, order) for text in texts}) == 1 for order in ("dmy", "mdy"))


def all_exist(texts: Iterable[str], order: DateOrder) -> bool:
    return all(_day(text, order) is not None for text in texts)


def read_dates(
    texts: list[str], order: DateOrder | None, header: str, line: int, state: ReadState
) -> list[int | None]:
    """Days since 1970 for distinct dates in file order; None for one that does not exist."""
    orders: tuple[DateOrder, ...] = (order,) if order else ("dmy", "mdy", "ymd")
    readings = {order: [_day(text, order) for text in texts] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    possible = [order for order, days in readings.items() if days.count(None) == fewest]
    fitting: dict[DateOrder, list[int | None]] = {}
    for candidate in possible:
        if readings[candidate] not in fitting.values():
            fitting[candidate] = readings[candidate]
    best, *rivals = sorted(fitting, key=lambda order: _span(fitting[order]))
    if not order and not fewest and len({"dmy", "mdy"} & set(possible)) == 1 and not rivals:
        state.conventions.show("date_order", [header], best)
    if fewest or not rivals:
        return fitting[best]
    if all(re.fullmatch(r"\d\d?\. ?\d\d?\. ?\d{4}", text) for text in texts):
        return readings["dmy"]  # no country writes the month first with dots
    if usual := state.conventions.recall("date_order", [header], possible):
        state.notes.append(f'dates were read as "{usual}", as the source\'s other files show.')
        return readings[usual]

    example = next(
        t for t, a, b in zip(texts, *(fitting[o] for o in (best, rivals[0])), strict=True) if a != b
    )
    remedy = setting("date_order", *fitting)
    span = _span(fitting[best])
    if span >= 2 * len(texts) or _span(fitting[rivals[0]]) < 2 * span + 7:
        raise Unreadable(
            f"dates such as {example!r} are ambiguous: day or month may come first. Set {remedy}.",
            line,
        )
    if {"dmy", "mdy"} <= set(fitting):
        state.warnings.append(
            f"day or month may come first in dates such as {example!r}. They were read as "
            f'"{best}", the only order in which the days follow each other. Set {remedy}.'
        )
    return fitting[best]


def _span(days: list[int | None]) -> int:
    known = [day for day in days if day is not None]
    return max(known, default=0) - min(known, default=0)


def _day(text: str, order: DateOrder) -> int | None:
    if text.isdecimal() and text[-4:-2] in ("19", "20"):  # no month, so a century
        text = f"{text[:-6]}-{text[-6:-4]}-{text[-4:]}"
    elif text.isdecimal():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+", text)
    if len(parts) == 2:
        name = words(re.sub(r"\d+(?:st|nd|rd|th)?", " ", text))
        month = next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, name)), 0)
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
    else:
        layout = "ymd" if len(parts[0]) == 4 else order
        year, month, day = (parts[layout.index(letter)] for letter in "ymd")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return (found - EPOCH).days if 1970 < found.year < 2100 and len(day) <= 2 else None


def exchanged(day: int) -> int:
    """The day with its day and month exchanged, where that is a date."""
    found = EPOCH + timedelta(day)
    return day if found.day > 12 else (date(found.year, found.day, found.month) - EPOCH).days
