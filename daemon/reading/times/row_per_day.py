"""Tables with a row for each day and a column for each of its intervals."""

import re
from dataclasses import dataclass

import numpy as np

from ..settings import INTERVAL_SECONDS
from ..table import Integers
from ..units import split_unit
from .daylight_saving import Rows
from .periods import count_from_one
from .start_or_end import stamps_unused, start_or_end_unknown
from .time_of_day import DAY, TimeOfDay, parse_labels, parse_number, parse_time


@dataclass(frozen=True)
class Slots:
    places: list[int]  # of the columns
    labels: list[int]  # their numbers, or their seconds since midnight
    clock_step: int | None  # in seconds, if the labels are times of day
    ranges: bool
    prefix: str  # what each header says besides, such as "Load"


def find_slots(headers: list[str]) -> Slots | None:
    """The headers that count through a day, if there are such."""
    if len(headers) < 23:
        return None
    texts = [
        split_unit(header)[0].strip(" ()[]-") if len(header) < 60 else "" for header in headers
    ]
    prefix = _common_prefix(texts)
    texts = [text.removeprefix(prefix) for text in texts]
    places = [p for p, t in enumerate(texts) if t and (parse_number(t) is not None or _is_clock(t))]
    if len(places) < 23:
        return None
    parsed = parse_labels([texts[place] for place in places])
    kept = {p: label for p, label in zip(places, parsed, strict=True) if label is not None}
    labels = [label.seconds if isinstance(label, TimeOfDay) else label for label in kept.values()]
    clocks = [label for label in kept.values() if isinstance(label, TimeOfDay)]
    if clocks and labels[-1] == 0 and labels[0] != max(labels):
        labels[-1] = DAY
    steps = np.diff(np.unique(labels))
    if len(steps) < 22 or len(set(steps)) > 1 or min(labels) > steps[0]:
        return None
    if steps[0] not in (INTERVAL_SECONDS.values() if clocks else (1,)):
        return None
    ranges = any(clock.length for clock in clocks)
    return Slots(list(kept), labels, int(steps[0]) if clocks else None, ranges, prefix)


def _is_clock(text: str) -> bool:
    return parse_time(text.lstrip("h")) is not None or bool(re.fullmatch(r"0[.,]\d+", text))


def _common_prefix(texts: list[str]) -> str:
    """The word before the number in headers such as "load_1" to "load_96"."""
    starts = [match[0] for text in texts if (match := re.match(r"\D+(?=\d)", text))]
    return next((start for start in starts if starts.count(start) >= 23), "")


def slot_numbers(slots: Slots, rows: Rows) -> Integers:
    """Each column's place in the day, from 1. A spare column for a doubled hour repeats one."""
    labels, stated = np.array(slots.labels), rows.state.settings.stamps
    if slots.clock_step is None:
        return count_from_one(labels, rows)
    if labels.min() == 0 and labels.max() == DAY and stated is None:
        raise start_or_end_unknown("the columns run from 00:00 to 24:00")
    if slots.ranges and stated == "end":
        stamps_unused("each column has both its start and its end", rows.state)
    ends = labels.min() > 0 if stated is None else stated == "end"
    return np.asarray(labels // slots.clock_step + (slots.ranges or not ends))
