"""Time zones as files name them."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

# Each zone with its winter tags, its summer tags, and the tags that mean whichever applies.
_ZONES = {
    "Europe/Berlin": ("cet mez", "cest mesz", "cet/cest mez/mesz"),
    "Europe/Helsinki": ("eet oez", "eest oesz", "eet/eest"),
    "Europe/Lisbon": ("wet", "west", "wet/west"),
    "Europe/London": ("", "bst", "gmt/bst"),
    "America/New_York": ("est", "edt", "ept est/edt"),
    "America/Chicago": ("cst", "cdt", "cpt cst/cdt"),
    "America/Denver": ("mst", "mdt", "mpt mst/mdt"),
    "America/Los_Angeles": ("pst", "pdt", "ppt pst/pdt"),
    "Australia/Sydney": ("aest", "aedt", "aest/aedt"),
    "Asia/Shanghai": ("", "", "北京时间 bjt"),
    "Asia/Tokyo": ("", "", "jst"),
}
ZONE_OF = {tag: zone for zone, tags in _ZONES.items() for tag in " ".join(tags).split()}
WINTER = {tag for tags in _ZONES.values() for tag in tags[0].split()}
SUMMER = {tag for tags in _ZONES.values() for tag in tags[1].split()}
TAG = "|".join(sorted([*ZONE_OF, "utc", "gmt", "z"], key=len, reverse=True))

# Longer names first, since "eastern standard time" is also the end of Australia's.
_SPELLED = {
    "australian eastern standard time": "aest",
    "central european summer time": "cest",
    "central european (standard )?time": "cet",
    "eastern european (standard )?time": "eet",
    "greenwich mean time|coordinated universal time": "utc",
    r"\b([ecmp])(astern|entral|ountain|acific) ([sdp])(tandard|aylight|revailing) time": r"\1\3t",
    r"\b([ecmp])(astern|entral|ountain|acific) time": r"\1pt",
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")


def offset_of(text: str) -> int | None:
    """Seconds ahead of UTC, for a lower-case "z", "utc" or "+01:00"."""
    if text in ("z", "utc", "gmt"):
        return 0
    match = _OFFSET.fullmatch(text)
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) if match else None


def zone_within(text: str) -> tzinfo | str | None:
    """The zone that a header names; as a tag where the times must show what it means."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Za-z_]+(?:[-+]\d+)?", text):
        if name in available_timezones():
            return ZoneInfo(name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|(?<=[A-Z]{3})(?=[A-Z][a-z])", " ", text).lower()
    text = re.sub(r"^(?:utc|gmt)(?=[a-z])|(?<=[a-z])(?:utc|gmt)$", r" \g<0> ", text)
    for name, tag in _SPELLED.items():
        text = re.sub(name, tag, text)
    if match := re.search(r"(?:utc|gmt) ?[-+]\d[\d:]*", text):
        offset = offset_of(match[0])
        # ENTSO-E writes "CET (UTC+1) / CEST (UTC+2)".
        if offset is not None and not SUMMER & set(re.findall("[a-z]+", text)):
            return timezone(timedelta(seconds=offset))
    tags = [tag for tag in re.findall(rf"(?<![a-z])(?:{TAG})(?![a-z])", text) if tag != "z"]
    named = list(dict.fromkeys(tag for tag in tags if tag in ZONE_OF))
    if len(named) == 1:
        return str(named[0])
    return ZoneInfo(ZONE_OF[named[0]] if named else "UTC") if tags else None


def standard_offset(zone: tzinfo) -> timedelta:
    """The smaller of January's and July's, as Ireland's rules call its summer time standard."""
    moments = (datetime(2024, month, 1, tzinfo=zone) for month in (1, 7))
    return min(moment.utcoffset() or timedelta() for moment in moments)


def standard_name(zone: tzinfo) -> str:
    """A zone that keeps this one's standard time all year. These names have the sign reversed."""
    hours = standard_offset(zone) / timedelta(hours=1)
    if hours == 9.5:
        return "Australia/Darwin"
    return f"Etc/GMT{-int(hours):+}" if hours and hours.is_integer() else "UTC"
