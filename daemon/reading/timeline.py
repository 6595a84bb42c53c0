"""Puts each row at the UTC start of its interval."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from .clocks import DAY, HOUR, Clock
from .day_rows import Slots, slot_numbers
from .errors import Unreadable, setting
from .local_time import NO_TIME, Rows, both_passes, misfits, to_utc
from .periods import count_from_one, period_lengths, periods_to_utc
from .providers import is_smard
from .settings import INTERVAL_SECONDS, ReadSettings, Side
from .sides import infer_side, interval_lengths, spacing, with_late_midnights
from .stamps import Stamps, read_labels, read_stamps
from .table import Integers, Table, words
from .time_columns import TimeColumns
from .time_headers import part_named, says_end, says_start
from .zones import SUMMER, WINTER, ZONE_OF, zone_within

_NO_OFFSET = 10 * DAY
_ABOUT_THE_ZONE = re.compile(
    r"time ?zone|all times|(?:times?|stamps?) (?:are |is )?in\b|zeitzone|zeit\w* in\b|时区",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Times:
    utc: Integers  # NO_TIME for a row that belongs nowhere
    lengths: Integers  # in seconds; 0 if unknown
    wall: Integers  # roughly, to tell night from day
    wall_is_local: bool = True


@dataclass(frozen=True)
class Timeline:
    table: Table
    found: TimeColumns
    settings: ReadSettings
    zone_name: str | None  # for times whose zone the file does not name

    def of_rows(self, rows: Rows) -> Times:
        stamps = read_stamps(self.table, self.found, self.settings.date_order, rows.remarks)
        if stamps.numbers is None:
            return self._of_clocks(stamps, rows)
        line = int(rows.lines[0])
        numbers = count_from_one(stamps.numbers, self.settings, line)
        if self.found.within_hour is None:
            hours = part_named(self._headers()[-1]) == "hour"
            lengths = period_lengths(stamps.days, numbers, hours, self.settings, rows.lines)
        else:
            labels, codes = read_labels(self.table.columns[self.found.within_hour], self.table)
            parts = np.unique(labels)
            if len(parts) not in (2, 4, 12):
                raise Unreadable(f"the hours have {len(parts)} parts. They need 2, 4 or 12.", line)
            numbers = (numbers - 1) * len(parts) + np.searchsorted(parts, labels)[codes] + 1
            lengths = np.full(len(numbers), HOUR // len(parts))
        return self._of_periods(stamps.days, numbers, lengths, rows)

    def of_slots(self, slots: Slots, rows: Rows) -> Times:
        """The times of a row-per-day table's cells, row after row."""
        stamps = read_stamps(self.table, self.found, self.settings.date_order, rows.remarks)
        numbers = slot_numbers(slots, self.settings)
        if slots.clock_step is None:
            numbers = count_from_one(numbers, self.settings, int(rows.lines[0]))
        days, numbers = np.repeat(stamps.days, len(numbers)), np.tile(numbers, len(stamps.days))
        if slots.clock_step is None:
            lengths = period_lengths(days, numbers, False, self.settings, rows.lines)
        else:
            lengths = np.full(len(days), slots.clock_step)
        return self._of_periods(days, numbers, lengths, rows)

    def _of_periods(
        self, days: Integers, numbers: Integers, lengths: Integers, rows: Rows
    ) -> Times:
        wall = days * DAY + (numbers - 1) * lengths
        zone = self._zone([], wall, rows)
        caiso = words(self._headers()[-1]) == "opr hr"
        return Times(periods_to_utc(days, numbers, lengths, zone, rows, caiso), lengths, wall)

    def _of_clocks(self, stamps: Stamps, rows: Rows) -> Times:
        seconds = with_late_midnights(stamps.days, stamps.each(lambda clock: clock.seconds, 0))
        wall = stamps.days * DAY + seconds
        offsets = stamps.each(lambda clock: clock.offset, _NO_OFFSET)
        exact = offsets != _NO_OFFSET
        zone = None if exact.all() else self._zone(stamps.clocks[0], wall, rows)
        ranges = stamps.each(lambda clock: clock.length, 0)

        side: Side | None = "start" if ranges.any() else self.settings.stamps or self._stated_side()
        if side is None and not offsets.any() and not (seconds == DAY).any():
            side = "start"  # whole days in UTC say nothing about the market's
        elif side is None:
            chinese = any(re.search("[\u4e00-\u9fff]", c.header) for c in self.table.columns)
            side = infer_side(stamps.days, seconds, zone, chinese, rows)
        if self.settings.interval:
            lengths = np.full(len(wall), INTERVAL_SECONDS[self.settings.interval])
        elif stamps.dates_only:
            lengths = np.full(len(wall), DAY)
        else:
            lengths = interval_lengths(stamps.days, ranges) if ranges.any() else spacing(wall, side)
        back = lengths * (side == "end")
        if side == "end" and not lengths.all():
            raise Unreadable(
                f"one time does not show the interval. Set {setting('interval', '1h')}."
            )

        utc = wall - offsets - back
        if zone is not None:
            # An end is either what clocks showed then, or the start plus an interval on paper.
            on_paper = side == "end" and (
                misfits(wall - back, zone, rows) < misfits(wall, zone, rows)
            )
            local = to_utc(wall - back * on_paper, stamps.each(_fold, -1), zone, rows)
            local = np.where(local == NO_TIME, NO_TIME, local - back * (not on_paper))
            utc = np.where(exact, utc, local)
        return Times(utc, lengths, wall - back, bool(offsets.any()) and str(zone) != "UTC")

    def _headers(self) -> list[str]:
        places = (self.found.date, self.found.within_day)
        return [self.table.columns[place].header for place in places if place is not None]

    def _stated_side(self) -> Side | None:
        phrase = r"(?:hour|interval|period)[ -](?:ending|end\b|beginning|start)"
        for text in self._headers()[-1:] + re.findall(phrase, " ".join(self.table.title).lower()):
            if says_end(text) or says_start(text):
                return "end" if says_end(text) else "start"
        return None

    def _zone(self, clocks: list[Clock], wall: Integers, rows: Rows) -> tzinfo:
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
            return self._tagged_zone(named, wall, rows)
        if named is not None:
            return named
        if is_smard([column.header for column in self.table.columns]):
            return ZoneInfo("Europe/Berlin")
        if self.zone_name is None:
            raise Unreadable(
                "the times have no UTC offset, and the file names no time zone. "
                f"Set {setting('timezone', 'Europe/Berlin')}, or whichever zone they are in."
            )
        return ZoneInfo(self.zone_name)

    def _tagged_zone(self, tag: str, wall: Integers, rows: Rows) -> tzinfo:
        """ "CET" may mean standard time all year, or, as at ENTSO-E, whatever clocks show."""
        zone = ZoneInfo(ZONE_OF[tag])
        if tag not in WINTER:
            return zone
        given = ZoneInfo(self.zone_name or "UTC")
        if tag == "cst" and _standard_offset(given) == timedelta(hours=8):
            return given  # China's
        standard = timezone(_standard_offset(zone))
        if given.utcoffset(None) == standard.utcoffset(None) or _runs_through(wall, zone, rows):
            return standard
        early, late = both_passes(wall, zone)
        in_summer = (early != both_passes(wall, standard)[0]).any()
        changes = (early != late).any() or len(set((wall - early)[early != NO_TIME])) > 1
        if in_summer and not changes and tag not in ("cet", "eet", "wet"):
            hours = -_standard_offset(zone) // timedelta(hours=1)
            rows.remarks.doubts.append(
                f"summer times are marked {tag.upper()}; they were read as the clocks in {zone} "
                f"showed them. For standard time set {setting('timezone', f'Etc/GMT{hours:+}')}."
            )
        return zone


def _runs_through(wall: Integers, zone: ZoneInfo, rows: Rows) -> bool:
    """Whether the times ignore the zone's clock changes."""
    return misfits(wall, zone, rows) > misfits(wall, UTC, rows)


def _standard_offset(zone: ZoneInfo) -> timedelta:
    moment = datetime(2024, 1, 1, tzinfo=zone)
    return (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())


def _fold(clock: Clock) -> int | None:
    return 0 if clock.tag in SUMMER else 1 if clock.tag in WINTER else clock.fold
