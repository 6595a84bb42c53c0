"""Which zone a table's local times are in."""

import re
from collections.abc import Collection
from datetime import UTC, timezone, tzinfo
from zoneinfo import ZoneInfo

from ..errors import Unreadable, setting
from ..settings import ReadSettings
from ..table import Integers, Table
from ..values.series_names import mapped_series
from .daylight_saving import NO_TIME, Rows, both_passes, dst_conflicts
from .headers import names_zone, says_written
from .zones import SUMMER, TAG, WINTER, ZONE_OF, standard_name, standard_offset, zone_within

_ABOUT_THE_ZONE = re.compile(
    r"time ?zone|all (?:times|hours)|(?:times?|stamps?|hours?) (?:are |is )?in\b|zeitzone|时区"
    r"|zeit\w* in\b|(?:standard|prevailing|daylight|eastern|central|pacific|european|mean) time",
    re.IGNORECASE,
)
# In capitals a tag needs no such phrase, unless it is also a word, or says when the file was made.
_BARE_TAG = re.compile(rf"(?<![\w:])(?<!\d )(?<![AP]M )(?!WES?T\b|Z\b)(?:{TAG.upper()})\b")
_REGION_WEST = re.compile(r"(?<!in )(?<!/)(?<!\()(?<!time zone: )(?<!timezone: )\bwest\b", re.I)
_STANDARD = re.compile(r"standard time|normalzeit|\baest\b", re.IGNORECASE)
# Their electricity markets keep standard time all year, though their clocks do not.
_MARKETS_IN_STANDARD_TIME = re.compile(
    "Australia/(Sydney|Melbourne|Canberra|Hobart|Adelaide)|America/Toronto"
)


def find_zone(
    table: Table, headers: list[str], tags: Collection[str], wall: Integers, rows: Rows
) -> tzinfo:
    """The zone that the file names, or its provider keeps; or else the one that was given."""
    state = rows.state
    tags = sorted(tag for tag in set(tags) if tag in ZONE_OF)
    if len({ZONE_OF[tag] for tag in tags}) > 1:
        raise Unreadable(f"the times are in several zones ({', '.join(tags)}). Use UTC offsets.")
    remarks = _remarks(table, state.settings)
    text = next((text for text in headers + remarks if zone_within(text)), "")
    named = zone_within(text)
    if tags and (named is None or SUMMER & set(tags)):
        named = text = max(tags, key=lambda tag: tag not in WINTER)

    zone: tzinfo
    if named is not None:
        zone = _tagged_zone(named, text, wall, rows) if isinstance(named, str) else named
        reason = f"as {text[:80]!r} says"
    elif state.provider.timezone:
        zone, reason = ZoneInfo(state.provider.timezone), f"which {state.provider.name} keeps"
    elif state.zone is None:
        raise Unreadable(
            "the times have no UTC offset, and the file names no time zone. "
            f"Set {setting('timezone', 'Europe/Berlin')}, or whichever zone they are in."
        )
    elif text := next(filter(_STANDARD.search, headers + remarks), ""):
        zone, reason = _standard_time(ZoneInfo(state.zone), wall, rows), f"as {text[:80]!r} says"
    else:
        _check_given(ZoneInfo(state.zone), remarks, wall, rows)
        return ZoneInfo(state.zone)

    state.named_zones.add(zone)
    given = state.settings.timezone
    if given and (both_passes(wall, zone)[0] != both_passes(wall, ZoneInfo(given))[0]).any():
        # That a time's own header counts first surprises nobody.
        said = state.notes if text in headers else state.warnings
        said.append(
            f"the times were read in {zone}, {reason}, and not in {given}, as timezone "
            "(--timezone) says. That setting is for files that show no zone."
        )
    return zone


def _remarks(table: Table, settings: ReadSettings) -> list[str]:
    """The lines around the table, and the cells in it, that speak of the zone."""
    lines = table.title + table.footnotes
    remarks = []
    for number, line in enumerate(lines):
        if _ABOUT_THE_ZONE.search(line):
            # A zone may stand under its label, as in Open-Meteo's files.
            remarks += lines[number : number + 1 + ("timezone" in line)]
        elif _BARE_TAG.search(line) and not says_written(line):
            remarks.append(line)
    unmapped = [c for c in table.columns if mapped_series(settings, c.header) is None]
    cells = [c.cell(0) for c in unmapped if names_zone(c.header) and c.variety() == 1]
    remarks += [f"time zone: {re.sub(r'^(?=[-+])', 'UTC', cell)}" for cell in cells]
    return [_REGION_WEST.sub("", remark) for remark in remarks]


def _check_given(zone: ZoneInfo, remarks: list[str], wall: Integers, rows: Rows) -> None:
    state = rows.state
    said = state.notes if state.settings.timezone else state.warnings
    if unknown := [text for text in remarks if re.search(r"\b[A-Z]{2,4}T\b", text)]:
        said.append(
            f"{unknown[0][:80]!r} names a zone that is not known, so the times were read in "
            f"{zone}. Check {setting('timezone', 'ZONE')}."
        )
    if _MARKETS_IN_STANDARD_TIME.fullmatch(zone.key) and _only_summer_shows(zone, wall):
        said.append(
            f"the times were read as the clocks in {zone} showed them, but the market there keeps "
            f"standard time all year. If the file does, set {_standard_setting(zone)}."
        )


def _tagged_zone(tag: str, text: str, wall: Integers, rows: Rows) -> tzinfo:
    """ "CET" may mean standard time all year, or, as at ENTSO-E, whatever clocks show."""
    zone = ZoneInfo(ZONE_OF[tag])
    if tag not in WINTER:
        return zone
    given = ZoneInfo(rows.state.zone or "UTC")
    if tag == "cst" and standard_offset(given) == standard_offset(ZoneInfo("Asia/Shanghai")):
        return given  # China's
    ignores_changes = dst_conflicts(wall, zone, rows) > dst_conflicts(wall, UTC, rows)
    if given.utcoffset(None) == standard_offset(zone) or ignores_changes:
        return timezone(standard_offset(zone))
    if _STANDARD.search(text):
        return _standard_time(zone, wall, rows)
    if _only_summer_shows(zone, wall) and tag not in ("cet", "eet", "wet"):
        rows.state.warnings.append(
            f"summer times are marked {tag.upper()}; they were read as the clocks in {zone} "
            f"showed them. For standard time set {_standard_setting(zone)}."
        )
    return zone


def _standard_time(zone: ZoneInfo, wall: Integers, rows: Rows) -> tzinfo:
    """Some write "standard time" over times that follow the clock changes all the same."""
    early, late = both_passes(wall, zone)
    skips = _spans_a_change(zone, wall) and not (early == NO_TIME).any() and (early == late).all()
    doubles = dst_conflicts(wall, zone, rows) < dst_conflicts(wall, UTC, rows)
    return zone if skips or doubles else timezone(standard_offset(zone))


def _spans_a_change(zone: ZoneInfo, wall: Integers) -> bool:
    early, late = both_passes(wall, zone)
    offsets = (wall - early)[early != NO_TIME]
    return bool((early != late).any() or (offsets != offsets[:1]).any())


def _only_summer_shows(zone: ZoneInfo, wall: Integers) -> bool:
    """Whether standard time would give other moments, and no clock change tells which is meant."""
    standard = wall - standard_offset(zone).total_seconds()
    return bool((both_passes(wall, zone)[0] != standard).any()) and not _spans_a_change(zone, wall)


def _standard_setting(zone: ZoneInfo) -> str:
    return setting("timezone", standard_name(zone))
