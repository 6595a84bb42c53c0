"""Of several columns that tell the time, which names the interval, and what the others add."""

from itertools import pairwise

from ..errors import Unreadable
from ..settings import StartOrEnd
from ..table import Column, words
from .dates import split_timestamp
from .headers import part_named, says_written, stated_edge
from .time_of_day import DAY, HOUR, TimeOfDay, parse_labels, parse_time
from .zones import zone_within

_COMPARED_ROWS = 100


def date_and_end(dates: list[Column]) -> tuple[Column, Column | None]:
    """The column that best names each interval, and another that names its end."""
    most = max(map(Column.variety, dates))
    varied = [column for column in dates if column.variety() > most / 2]

    def merit(column: Column) -> tuple[bool, ...]:
        has_offsets = any(time.offset is not None for time in sampled_times(column))
        exact = has_offsets or str(zone_within(column.header)) == "UTC"
        return not says_written(column.header), column in varied, not _is_end(column), exact

    date = max(dates, key=merit)
    _check_one_block(date, dates)
    ends = [] if _is_end(date) else list(filter(_is_end, varied))
    for end in ends:
        if _on_one_clock(date, end) and not end.text.equals(date.text):
            return date, end
    # The two may name the same moment. Then only the end says which that is.
    timed = [end for end in ends if any(time.seconds for time in sampled_times(end))]
    return (max(timed, key=merit) if timed and not stated_edge(date.header) else date), None


def label_roles(labels: list[Column], date: Column) -> tuple[Column, Column | None, Column | None]:
    """The columns for the place in the day, the place in the hour, and the interval's end."""
    labels = [column for column in labels if column.variety() > 1] or labels
    if times := [column for column in labels if _holds_times(column)]:
        start = min(times, key=lambda column: (_is_end(column), _passes_midnight(column, date)))
        return start, None, next((c for c in times if c is not start and _is_end(c)), None)
    hours = [column for column in labels if part_named(column.header) == "hour"]
    finest = max(labels, key=Column.variety)
    if not hours or finest.variety() > 26:
        return finest, None, None
    return hours[0], next((c for c in labels if c.variety() <= 12 and c not in hours), None), None


def edge_shown(date: Column, labels: list[Column]) -> StartOrEnd | None:
    """Which end a column of full times names, going by a range or an hour's number beside it."""
    stamps = map(split_timestamp, date.text[:_COMPARED_ROWS].to_pylist())
    clocks = [stamp and parse_time(stamp[1], tight_ranges=False) for stamp in stamps]
    for column in labels:
        if zone_within(column.header) != zone_within(date.header):
            continue
        parsed = parse_labels(column.text[:_COMPARED_ROWS].to_pylist())
        edges = [_edge(*pair, column.header) for pair in zip(clocks, parsed, strict=True)]
        for edge in ("start", "end"):
            if edges.count(edge) > 0.8 * len(edges):
                return edge
    return None


def _edge(clock: object, label: TimeOfDay | int | None, header: str) -> StartOrEnd | None:
    if isinstance(label, int) and part_named(header) == "hour" and stated_edge(header) == "end":
        label = TimeOfDay((label - 1) * HOUR, length=HOUR)
    if not (isinstance(clock, TimeOfDay) and isinstance(label, TimeOfDay) and label.length):
        return None
    past = (clock.seconds - label.seconds) % DAY
    return "start" if past == 0 else "end" if past == label.length else None


def sampled_times(column: Column) -> list[TimeOfDay]:
    cells = column.sample(41) + column.text[:5].to_pylist()
    stamps = filter(None, map(split_timestamp, cells))
    return list(filter(None, (parse_time(stamp[1], tight_ranges=False) for stamp in stamps)))


def _is_end(column: Column) -> bool:
    return stated_edge(column.header) == "end"


def _on_one_clock(start: Column, end: Column) -> bool:
    return zone_within(end.header) in (None, zone_within(start.header))


def _holds_times(column: Column) -> bool:
    return any(isinstance(label, TimeOfDay) for label in parse_labels(column.distinct()[0][:400]))


def _passes_midnight(column: Column, date: Column) -> bool:
    """Of two zones' clocks, the date goes with the one that stays inside its day."""
    first_day = column.text.filter(date.equals(date.cell(0)))[:_COMPARED_ROWS].to_pylist()
    seconds = [t.seconds for t in parse_labels(first_day) if isinstance(t, TimeOfDay)]
    return any(abs(a - b) > DAY / 2 for a, b in pairwise(seconds))


def _check_one_block(date: Column, dates: list[Column]) -> None:
    def name(column: Column) -> str:
        return words(column.header).rstrip(" 0123456789")

    twins = [other for other in dates if name(other) == name(date) != "column"]
    if any(not other.text.equals(date.text) for other in twins):
        raise Unreadable(
            f"several columns named {date.header!r} hold different times, so several tables seem "
            "to stand side by side. Put each on a sheet or in a file of its own."
        )
