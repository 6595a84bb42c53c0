"""Time zones as files name them."""

import re
from datetime import timedelta, timezone, tzinfo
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

_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?")


def offset_of(text: str) -> int | None:
    """Seconds ahead of UTC, for a lower-case "z", "utc" or "+01:00"."""
    if text in ("z", "utc", "gmt"):
        return 0
    match = _OFFSET.fullmatch(text)
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) if match else None


def zone_within(text: str) -> tzinfo | str | None:
    """The zone that a header names; as a tag where the times must show what it means."""
    for name in re.findall(r"[A-Z][a-z]+/[A-Za-z_]+", text):
        if name in available_timezones():
            return ZoneInfo(name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", text).lower()
    if match := re.search(r"(?:utc|gmt) ?[-+]\d[\d:]*", text):
        offset = offset_of(match[0])
        # ENTSO-E writes "CET (UTC+1) / CEST (UTC+2)".
        if offset is not None and not SUMMER & set(re.findall("[a-z]+", text)):
            return timezone(timedelta(seconds=offset))
    tags = [tag for tag in re.findall(rf"(?<![a-z])(?:{TAG})(?![a-z])", text) if tag != "z"]
    named = [tag for tag in tags if tag in ZONE_OF]
    if len(named) == 1:
        return str(named[0])
    return ZoneInfo(ZONE_OF[named[0]] if named else "UTC") if tags else None
