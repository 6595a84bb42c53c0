"""How numbers, times and users' text are written for people."""

import math
import unicodedata
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from pricecast.phrases import Phrase

ABSENT = "-"
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def printable(text: object) -> str:
    """The text without what could end a header, drive a terminal or reorder its neighbours."""
    return "".join(
        " " if unicodedata.category(char) in ("Cc", "Cs") or char in _REORDERING else char
        for char in str(text)
    )


def one_line(text: object) -> str:
    return " ".join(printable(text).split())


def sentence(text: str) -> str:
    """The text with a full stop. A phrase stays a phrase."""
    text = text if isinstance(text, Phrase) else one_line(text)
    return text if text.endswith(".") else Phrase("{clause}.", clause=text)


def labelled(label: str, text: str) -> str:
    return Phrase("{label}: {text}", label=label, text=text)


def term(name: str) -> str:
    """A series, job or method on its own, as in a table's cell."""
    return Phrase("{name}", name=one_line(name))


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    return f"{value:z,.{decimals}f}"


def amount(value: float) -> str:
    """A price or load inside a sentence: whole, unless that would hide most of it."""
    return number(value, 0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2)


def exact(value: float) -> str:
    """A threshold, as it would be written in a config."""
    return number(value, 2).rstrip("0").rstrip(".")


def beyond(name: str, kind: str, threshold: float) -> str:
    """A name with the threshold that tells it from others of its kind."""
    if kind == "spike":
        return Phrase("{name} (above {level})", name=name, level=exact(threshold))
    return Phrase("{name} (below {level})", name=name, level=exact(threshold))


def unit(currency: str, target: str = "price") -> str:
    if target == "price":
        return Phrase("{currency}/MWh", currency=one_line(currency))
    return Phrase("MW")


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None or not math.isfinite(share):
        return ABSENT
    return f"{share:z.{decimals}%}"


def chance(probability: float) -> str:
    """A forecast is never certain, so this never says 0% or 100%."""
    if probability > 0.99:
        return ">99%"
    return "<1%" if probability < 0.01 else percent(probability)


def day(value: date) -> str:
    return Phrase("{day:%a %Y-%m-%d}", day=value)


def clock(moment: datetime, timezone: str) -> str:
    """Local time of day. In the hour that comes twice, the zone says which one is meant."""
    local = datetime.fromtimestamp(moment.timestamp(), ZoneInfo(timezone))
    doubled = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M %Z}" if doubled else f"{local:%H:%M}"


def hours(start: datetime, end: datetime, timezone: str) -> str:
    at_midnight = end.astimezone(ZoneInfo(timezone)).time() == time(0)
    return f"{clock(start, timezone)}-{'24:00' if at_midnight else clock(end, timezone)}"


def stamp(moment: datetime | None, timezone: str = "UTC") -> str:
    if moment is None:
        return Phrase("never")
    return Phrase("{moment:%Y-%m-%d %H:%M %Z}", moment=moment.astimezone(ZoneInfo(timezone)))
