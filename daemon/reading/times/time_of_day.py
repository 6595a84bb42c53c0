"""Times of day, their zone tags, and the numbers that stand for hours and periods."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .zones import TAG, offset_of

DAY = 86_400
HOUR = 3_600

# What sets one pass through a doubled hour apart, without saying which it is.
_MARK = "dst|std|[sdw]t|[sw]z|sommerzeit|winterzeit|summer|winter|repeated|x"
_CLOCK = re.compile(
    r"(?P<half>上午|下午)? ?(?P<hour>\d\d?)(?P<fold>[ab])?"
    r"(?:(?:[:.h时点] ?)?(?P<minute>\d\d)分?(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?)秒?)?)?"
    r" ?(?:h|uhr|时|点)? ?(?:(?P<meridiem>[ap])\.? ?m\.?|(?P<late_fold>[ab*])(?![a-z]))?"
    rf" ?\(?(?P<mark>{_MARK})?\)?"
    rf" ?\(?(?P<offset>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?)? ?\(?(?P<tag>{TAG})?\)?(?:\[[\w/]+\])?"
)
_LEAD = re.compile(r"^[ ,t_:]*(?:- |at |klo |kl\.? |\(?(?:星期|周).\)? ?)?")
_RANGE = re.compile(r"(.+?)( ?(?:-|~|至|to|bis) ?)(\d.*)")
_NUMBER = re.compile(
    r"(?:hour ending|hour|stunde|hora|heure|ora|period|he|hr|sp|qh|[hptqv]|第|时段|时刻|点)?[ _.-]*"
    r"(?P<number>\d{1,4})(?:[.,]0+)? ?"
    rf"(?:\(?(?P<mark>[ab*]|{_MARK})\)?|h|\. ?stunde|时段?|点|段|時|시)?"
)
QUARTER_OF_HOUR = r"(?i)^h?(\d\d?)[ _-]?q([1-4])$"


@dataclass(frozen=True)
class TimeOfDay:
    seconds: int = 0
    offset: int | None = None  # from UTC, in seconds
    tag: str = ""  # such as "cest"
    fold: int | None = None  # 0 in the first pass through a doubled hour, 1 in the second
    mark: str = ""  # such as "dst", which providers put on either pass
    length: int | None = None  # of a range, in seconds
    remainder: int = 0  # what rounding to the minute took from `seconds`


def normalise(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[–—−]", "-", unicodedata.normalize("NFKC", cell))
    return " ".join(cell.lower().removeprefix("=").strip('"').split())


def parse_time(text: str, tight_ranges: bool = True) -> TimeOfDay | None:
    """Without `tight_ranges`, "04:00-05:00" is four o'clock in New York, not an hour's range."""
    text = _LEAD.sub("", normalise(text))
    if text == "":
        return TimeOfDay()
    if re.fullmatch(r"(1900\D0?1\D0?1|0?1\D0?1\D1900)( 0?0:00(:00)?)?", text):
        return TimeOfDay(DAY)  # Excel's 24:00
    parts = _RANGE.fullmatch(text)
    if parts and (tight_ranges or parts[2].lstrip() != "-"):
        start, end = _single(parts[1]), _single(parts[3])
        if start and end:
            return as_range(start, end)
    return _single(text)


def as_range(start: TimeOfDay, end: TimeOfDay) -> TimeOfDay:
    """The start with its length. The end's date is no help: SMARD's is wrong each spring."""
    length = round((end.seconds - start.seconds) % DAY / 300) * 300 or DAY
    # One tag after a range covers both ends; ENTSO-E's does so up to a clock change only.
    return replace(start, length=length, tag=start.tag or end.tag, mark=start.mark or end.mark)


def _single(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if half := match["meridiem"] or match["half"]:
        hour = hour % 12 + 12 * (half in ("p", "下午")) if hour <= 12 else hour
    seconds = round(hour * 60 + minute + second / 60) * 60  # Excel's sums drift by a fraction
    if minute >= 60 or second > 60 or seconds > DAY:
        return None
    fold = match["fold"] or match["late_fold"]
    return TimeOfDay(
        seconds,
        offset_of(match["offset"] or match["tag"] or ""),
        match["tag"] or "",
        None if fold is None else int(fold != "a"),
        match["mark"] or "",
        remainder=round(hour * HOUR + minute * 60 + second) - seconds,
    )


def parse_number(text: str) -> int | None:
    """The number in a label such as "7", "H07", "Hour 3B" or "第7点". "H2Q1" is the 5th quarter."""
    if quarter := re.match(QUARTER_OF_HOUR, normalise(text)):
        return 4 * (int(quarter[1]) - 1) + int(quarter[2])
    match = _NUMBER.fullmatch(normalise(text))
    return int(match["number"]) if match else None


def mark_of(text: str) -> str:
    """The sign of the doubled hour in a label such as "02X". "3A" is the usual third hour."""
    match = _NUMBER.fullmatch(normalise(text))
    return (match["mark"] or "").removeprefix("a") if match else ""


def parse_labels(texts: list[str]) -> Sequence[TimeOfDay | int | None]:
    """Labels for the parts of a day, read together: as times of day, or else as numbers."""
    texts = [normalise(text) for text in texts]
    if _are_day_fractions(texts):
        return [TimeOfDay(round(float(text.replace(",", ".")) * 1440) * 60) for text in texts]
    numbers = [parse_number(text) for text in texts]
    known = [number for number in numbers if number is not None]
    if len(known) <= len(texts) / 2 or any(re.fullmatch(r"\d\d\.[03]0", text) for text in texts):
        return [parse_time(text.lstrip("h")) if text else None for text in texts]
    if max(known) >= 100 and all(number % 5 == 0 and number % 100 < 60 for number in known):
        return [None if number is None else _single(f"{number:04}") for number in numbers]
    return numbers


def _are_day_fractions(texts: list[str]) -> bool:
    fractions = all(re.fullmatch(r"0([.,]\d+)?|1([.,]0+)?", text) for text in texts)
    return fractions and any(len(text) > 4 for text in texts)
