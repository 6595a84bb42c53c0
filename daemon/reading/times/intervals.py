"""Puts each row at the UTC start of its interval."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import Unreadable, setting
from ..settings import INTERVAL_SECONDS, StartOrEnd
from ..table import Integers, Table, words
from ..values.providers import Provider
from .columns import TimeColumns
from .daylight_saving import NO_TIME, Rows, both_passes, dst_conflicts, to_utc
from .headers import part_named, stated_edge
from .periods import count_from_one, period_lengths, periods_to_utc
from .row_per_day import slot_numbers
from .start_or_end import infer_start_or_end, interval_lengths, spacing, with_late_midnights
from .time_of_day import DAY, HOUR, TimeOfDay
from .timestamps import Timestamps, read_labels, read_timestamps
from .zones import SUMMER, WINTER, ZONE_OF, zone_within

NO_OFFSET = 10 * DAY
_ABOUT_THE_ZONE = re.compile(
    r"time ?zone|all times|(?:times?|stamps?) (?:are |is )?in\b|zeitzone|zeit\w* in\b|时区",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Intervals:
    utc: Integers  # NO_TIME for a row that belongs nowhere
    lengths: Integers  # in seconds; 0 if unknown
    local: Integers | None  # roughly, to tell night from day, where the file shows it


@dataclass(frozen=True)
class IntervalFinder:
    table: Table
    found: TimeColumns
    rows: Rows
    provider: Provider

    def find(self) -> Intervals:
        stamps = read_timestamps(self.table, self.found, self.rows.state)
        if slots := self.found.slots:  # cell after cell, row after row
            numbers, days = slot_numbers(slots, self.rows), stamps.days
            days, numbers = np.repeat(days, len(numbers)), np.tile(numbers, len(days))
            return self._of_periods(days, numbers, slots.clock_step)
        if stamps.numbers is None:
            return self._of_times(stamps)
        numbers = count_from_one(stamps.numbers, self.rows)
        if self.found.within_hour is None:
            return self._of_periods(stamps.days, numbers)
        labels, codes = read_labels(self.table.columns[self.found.within_hour], self.table)
        parts = np.unique(labels)
        if len(parts) not in (2, 4, 12):
            line = int(self.rows.lines[0])
            raise Unreadable(f"the hours have {len(parts)} parts. They need 2, 4 or 12.", line)
        numbers = (numbers - 1) * len(parts) + np.searchsorted(parts, labels)[codes] + 1
        return self._of_periods(stamps.days, numbers, HOUR // len(parts))

    def _of_periods(
        self, days: Integers, numbers: Integers, length: int | None = None
    ) -> Intervals:
        rows, header = self.rows, self._headers()[-1]
        hours = self.found.within_day is not None and part_named(header) == "hour"
        lengths = (
            np.full(len(days), length) if length else period_lengths(days, numbers, hours, rows)
        )
        wall = days * DAY + (numbers - 1) * lengths
        zone, caiso = self.zone([], wall), words(header) == "opr hr"
        return Intervals(periods_to_utc(days, numbers, lengths, zone, rows, caiso), lengths, wall)

    def _of_times(self, stamps: Timestamps) -> Intervals:
        rows, settings = self.rows, self.rows.state.settings
        seconds = with_late_midnights(stamps.days, stamps.each(lambda clock: clock.seconds, 0))
        wall = stamps.days * DAY + seconds
        offsets = stamps.each(lambda clock: clock.offset, NO_OFFSET)
        exact = offsets != NO_OFFSET
        zone = None if exact.all() else self.zone(stamps.clocks[0], wall)
        ranges = stamps.each(lambda clock: clock.length, 0)

        edge: StartOrEnd | None = (
            "start" if ranges.any() else settings.stamps or self._stated_edge()
        )
        if edge is None and not offsets.any() and not (seconds == DAY).any():
            edge = "start"  # whole days in UTC say nothing about the market's
        elif edge is None:
            chinese = any(re.search("[\u4e00-\u9fff]", c.header) for c in self.table.columns)
            edge = infer_start_or_end(stamps.days, seconds, zone, chinese, rows)
        if settings.interval:
            lengths = np.full(len(wall), INTERVAL_SECONDS[settings.interval])
        elif stamps.dates_only:
            lengths = np.full(len(wall), DAY)
        else:
            lengths = interval_lengths(stamps.days, ranges) if ranges.any() else spacing(wall, edge)
        back = lengths * (edge == "end")
        if edge == "end" and not lengths.all():
            raise Unreadable(
                f"one time does not show the interval. Set {setting('interval', '1h')}."
            )

        utc = wall - offsets - back
        if zone is not None:
            # An end is either what clocks showed then, or the start plus an interval on paper.
            on_paper = edge == "end" and (
                dst_conflicts(wall - back, zone, rows) < dst_conflicts(wall, zone, rows)
            )
            local = to_utc(wall - back * on_paper, stamps.each(fold_of, -1), zone, rows)
            local = np.where(local == NO_TIME, NO_TIME, local - back * (not on_paper))
            utc = np.where(exact, utc, local)
        is_local = offsets.any() and str(zone) != "UTC"
        return Intervals(utc, lengths, wall - back if is_local else None)

    def _headers(self) -> list[str]:
        places = (self.found.date, self.found.within_day)
        return [self.table.columns[place].header for place in places if place is not None]

    def _stated_edge(self) -> StartOrEnd | None:
        phrase = r"(?:hour|interval|period)[ -](?:ending|end\b|beginning|start)"
        texts = self._headers()[-1:] + re.findall(phrase, " ".join(self.table.title).lower())
        return next(filter(None, map(stated_edge, texts)), None)

    def zone(self, clocks: Sequence[TimeOfDay], wall: Integers) -> tzinfo:
        """The zone that the file names, or else the one that was given."""
        # A title's zone may stand under its label, as in Open-Meteo's files.
        title = self.table.title
        about = [n for n, line in enumerate(title) if _ABOUT_THE_ZONE.search(line)]
        titles = [line for n in about for line in title[n : n + 1 + ("timezone" in title[n])]]
        tags = sorted({clock.tag for clock in clocks if clock.tag in ZONE_OF})
        if len({ZONE_OF[tag] for tag in tags}) > 1:
            raise Unreadable(
                f"the times are in several zones ({', '.join(tags)}). Use UTC offsets."
            )
        named = next(filter(None, map(zone_within, self._headers()[::-1] + titles)), None)
        if tags and (named is None or SUMMER & set(tags)):
            named = max(tags, key=lambda tag: tag not in WINTER)
        if isinstance(named, str):
            return _tagged_zone(named, wall, self.rows)
        if named is not None:
            return named
        if (given := self.provider.timezone or self.rows.state.zone) is None:
            raise Unreadable(
                "the times have no UTC offset, and the file names no time zone. "
                f"Set {setting('timezone', 'Europe/Berlin')}, or whichever zone they are in."
            )
        return ZoneInfo(given)


def _tagged_zone(tag: str, wall: Integers, rows: Rows) -> tzinfo:
    """ "CET" may mean standard time all year, or, as at ENTSO-E, whatever clocks show."""
    zone = ZoneInfo(ZONE_OF[tag])
    if tag not in WINTER:
        return zone
    given = ZoneInfo(rows.state.zone or "UTC")
    if tag == "cst" and _standard_offset(given) == timedelta(hours=8):
        return given  # China's
    standard = timezone(_standard_offset(zone))
    ignores_changes = dst_conflicts(wall, zone, rows) > dst_conflicts(wall, UTC, rows)
    if given.utcoffset(None) == standard.utcoffset(None) or ignores_changes:
        return standard
    early, late = both_passes(wall, zone)
    in_summer = (early != both_passes(wall, standard)[0]).any()
    changes = (early != late).any() or len(set((wall - early)[early != NO_TIME])) > 1
    if in_summer and not changes and tag not in ("cet", "eet", "wet"):
        hours = -_standard_offset(zone) // timedelta(hours=1)
        rows.state.warnings.append(
            f"summer times are marked {tag.upper()}; they were read as the clocks in {zone} "
            f"showed them. For standard time set {setting('timezone', f'Etc/GMT{hours:+}')}."
        )
    return zone


def _standard_offset(zone: ZoneInfo) -> timedelta:
    moment = datetime(2024, 1, 1, tzinfo=zone)
    return (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())


def fold_of(clock: TimeOfDay) -> int | None:
    return 0 if clock.tag in SUMMER else 1 if clock.tag in WINTER else clock.fold
