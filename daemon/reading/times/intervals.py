"""Puts each row at the UTC start of its interval."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..errors import Unreadable, setting
from ..settings import INTERVAL_SECONDS, StartOrEnd
from ..table import Integers, Table
from .columns import TimeColumns
from .daylight_saving import NO_TIME, Rows, dst_conflicts, to_utc
from .file_zone import find_zone
from .headers import part_named, stated_edge
from .periods import count_from_one, period_lengths, periods_to_utc
from .row_per_day import slot_numbers
from .start_or_end import (
    infer_start_or_end,
    interval_lengths,
    spacing,
    stamps_unused,
    with_late_midnights,
)
from .time_of_day import DAY, HOUR, QUARTER_OF_HOUR, TimeOfDay, mark_of
from .timestamps import Timestamps, read_labels, read_timestamps
from .zones import SUMMER, WINTER

NO_OFFSET = 10 * DAY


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

    def find(self) -> Intervals:
        stamps = read_timestamps(self.table, self.found, self.rows.state)
        return replace(self, rows=replace(self.rows, marks=self._marks(stamps)))._of_stamps(stamps)

    def _of_stamps(self, stamps: Timestamps) -> Intervals:
        if slots := self.found.slots:  # cell after cell, row after row
            numbers, days = slot_numbers(slots, self.rows), stamps.days
            days, numbers = np.repeat(days, len(numbers)), np.tile(numbers, len(days))
            return self._of_periods(days, numbers, slots.clock_step)
        if stamps.numbers is None:
            return self._of_times(stamps)
        numbers = count_from_one(stamps.numbers, self.rows)
        if self.found.within_hour is None:
            labels = self.table.columns[self.found.within_day or 0]
            quarters = labels.matches(QUARTER_OF_HOUR).all()
            return self._of_periods(stamps.days, numbers, HOUR // 4 if quarters else None)
        within, codes = read_labels(self.table.columns[self.found.within_hour], self.table)
        parts = np.unique(within)
        if len(parts) not in (2, 4, 12):
            line = int(self.rows.lines[0])
            raise Unreadable(f"the hours have {len(parts)} parts. They need 2, 4 or 12.", line)
        numbers = (numbers - 1) * len(parts) + np.searchsorted(parts, within)[codes] + 1
        return self._of_periods(stamps.days, numbers, HOUR // len(parts))

    def _of_periods(
        self, days: Integers, numbers: Integers, length: int | None = None
    ) -> Intervals:
        rows, header = self.rows, self._headers()[0]
        hours = self.found.within_day is not None and part_named(header) == "hour"
        lengths = (
            np.full(len(days), length) if length else period_lengths(days, numbers, hours, rows)
        )
        wall = days * DAY + (numbers - 1) * lengths
        tags = [] if self.found.zone is None else self.table.columns[self.found.zone].distinct()[0]
        zone = self._zone([tag.lower() for tag in tags], wall)
        return Intervals(periods_to_utc(days, numbers, lengths, zone, rows), lengths, wall)

    def _of_times(self, stamps: Timestamps) -> Intervals:
        rows, settings = self.rows, self.rows.state.settings
        seconds = with_late_midnights(stamps.days, stamps.each(lambda clock: clock.seconds, 0))
        wall = stamps.days * DAY + seconds
        offsets = stamps.each(lambda clock: clock.offset, NO_OFFSET)
        exact = offsets != NO_OFFSET
        zone = None if exact.all() else self._zone([c.tag for c in stamps.clocks[0]], wall)
        ranges = stamps.each(lambda clock: clock.length, 0)

        edge = self._edge(stamps, seconds, zone)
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

    def _edge(self, stamps: Timestamps, seconds: Integers, zone: tzinfo | None) -> StartOrEnd:
        state = self.rows.state
        if stamps.each(lambda clock: clock.length, 0).any():
            if state.settings.stamps == "end":
                stamps_unused("each row has both its start and its end", state)
            return "start"
        phrase = r"(?:hour|interval|period)s?[ -](?:ending|end\b|beginning|start)"
        remarks = " ".join(self.table.title + self.table.footnotes).lower()
        stated = map(stated_edge, self._headers()[:1] + re.findall(phrase, remarks))
        shown = next(filter(None, (self.found.edge, *stated, state.provider.stamps)), None)
        if edge := state.settings.stamps or shown:
            return edge
        if not stamps.each(lambda clock: clock.offset, NO_OFFSET).any() and seconds.max() < DAY:
            return "start"  # whole days in UTC say nothing about the market's
        others = [c for p, c in enumerate(self.table.columns) if p not in self.found.about_time]
        headers = [f"{self._headers()[0]} {column.header}" for column in others]
        return infer_start_or_end(stamps.days, seconds, zone, headers, self.rows)

    def _headers(self) -> list[str]:
        """Of the columns that the times come from, the finer first."""
        places = (self.found.within_day, self.found.date)
        return [self.table.columns[place].header for place in places if place is not None]

    def _zone(self, tags: Collection[str], wall: Integers) -> tzinfo:
        return find_zone(self.table, self._headers(), tags, wall, self.rows)

    def _marks(self, stamps: Timestamps) -> Integers | None:
        """Codes for whatever may set the second pass through a doubled hour apart."""
        found, columns = self.found, self.table.columns
        if found.slots:
            return None
        if (place := found.zone if found.flag is None else found.flag) is not None:
            return columns[place].distinct()[1]
        if stamps.numbers is not None and found.within_day is not None:
            texts, codes = columns[found.within_day].distinct()
            marks = [mark_of(text) for text in texts]
        else:
            marks, codes = [clock.mark for clock in stamps.clocks[0]], stamps.clocks[1]
        return pd.factorize(np.array(marks))[0][codes] if any(marks) else None


def fold_of(clock: TimeOfDay) -> int | None:
    return 0 if clock.tag in SUMMER else 1 if clock.tag in WINTER else clock.fold
