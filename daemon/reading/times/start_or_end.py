"""Whether a file's times name the start or the end of each interval, and how long those are."""

import re
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..errors import Unreadable, setting
from ..settings import StartOrEnd
from ..state import ReadState
from ..table import Integers
from .daylight_saving import Rows, both_passes, dst_conflicts, iso_time
from .time_of_day import DAY, HOUR

_REMEDY = setting("stamps", "start", "end")


def interval_lengths(days: Integers, gaps: Integers) -> Integers:
    """For each row, the commonest gap of its day, since a market may change its resolution."""
    lengths = np.unique(gaps[gaps > 0])
    if len(lengths) <= 1:
        return np.full(len(days), lengths.sum())
    counts = pd.DataFrame({"day": days, "gap": gaps})[gaps > 0].value_counts().reset_index()
    usual = lengths[counts.groupby("gap")["count"].sum().to_numpy().argmax()]
    # A day with many holes must not pass for a day of longer intervals.
    regular = counts[(counts["gap"] <= HOUR) & (counts["count"] * counts["gap"] > 0.8 * DAY)]
    by_day = regular.drop_duplicates("day").set_index("day")["gap"]
    by_day = by_day.reindex(np.unique(days)).ffill().bfill().fillna(usual)
    return by_day.reindex(days).to_numpy(np.int64)


def spacing(wall: Integers, edge: StartOrEnd) -> Integers:
    """Each row's interval length, from the distances between times; 0 for a lone time."""
    times, codes = np.unique(wall, return_inverse=True)
    if edge == "end":
        return interval_lengths((times - 1) // DAY, np.diff(times, prepend=times[0]))[codes]
    return interval_lengths(times // DAY, np.diff(times, append=times[-1]))[codes]


def with_late_midnights(days: Integers, seconds: Integers) -> Integers:
    """Some sheets end each day with 00:00 under that same day's date, meaning 24:00."""
    midnight = seconds == 0
    late = np.zeros(len(days), dtype=bool)
    late[1:] = midnight[1:] & (np.diff(days) == 0) & (seconds[:-1] >= DAY - HOUR)
    rising = len(days) > 20 and (np.diff(seconds) > 0).mean() > 0.9
    if rising and not midnight[0] and late.sum() > 0.9 * midnight.sum():
        return np.where(midnight, DAY, seconds)
    return seconds


def infer_start_or_end(
    days: Integers, seconds: Integers, zone: tzinfo | None, headers: list[str], rows: Rows
) -> StartOrEnd:
    """For a file that does not say. `zone` is None where each time has its own offset.

    `headers` has the time's header joined to each of the others: files that share one are alike.
    """
    wall, state = days * DAY + seconds, rows.state
    step = int(spacing(wall, "start")[wall.argmin()])
    first, last = int(wall.min()), int(wall.max())
    span = f"the times run from {iso_time(first)} to {iso_time(last)}"
    if (seconds == DAY).any():
        if len(np.intersect1d(days[seconds == DAY], days[seconds == 0])):
            raise start_or_end_unknown("a day has both 00:00 and 24:00")
        state.conventions.show("stamps", headers, "end")
        return "end"
    if step > HOUR:
        return "start"
    if zone is None or str(zone) == "UTC" != state.zone:
        _check_exact_times(first, last, step, zone is not None, state)
    if zone is None:
        return "start"

    def conflicts_as_ends() -> int:
        return dst_conflicts(wall - spacing(wall, "end"), zone, rows)

    edge: StartOrEnd | None = "start"
    evidence = span
    if step:
        as_starts = dst_conflicts(wall, zone, rows)
        if as_starts and not conflicts_as_ends():
            edge, evidence = "end", "only ends of intervals fit the clock changes"
        else:
            chinese = any(re.search("[\u4e00-\u9fff]", header) for header in headers)
            edge = _by_first_and_last(first, last, step, zone, chinese)
    if edge == "end":
        state.conventions.show("stamps", headers, "end")
        return _ends(evidence, state)
    # Rows of ends that were filtered by date run from 00:00 to 23:00, just as starts do.
    usual = state.conventions.recall("stamps", headers, ["end"])
    if usual and conflicts_as_ends() <= dst_conflicts(wall, zone, rows):
        return _ends("the source's other files name the ends of intervals", state)
    if edge is None:
        raise start_or_end_unknown(span)
    return edge


def _by_first_and_last(
    first: int, last: int, step: int, zone: tzinfo, chinese: bool
) -> StartOrEnd | None:
    ends_as_starts_do = (last + step) % DAY == 0
    if first % DAY != step:
        whole_days = first % DAY == 0 or ends_as_starts_do
        return None if chinese and not whole_days else "start"
    # Days of UTC shown in local time can begin at 01:00 too.
    utc_days = both_passes(np.array([first]), zone)[0][0] % DAY == 0
    if (chinese and not ends_as_starts_do) or (last % DAY == 0 and not utc_days):
        return "end"
    if ends_as_starts_do and not (utc_days or chinese):
        return "start"  # whole days but for the first row
    return None


def _check_exact_times(first: int, last: int, step: int, in_utc: bool, state: ReadState) -> None:
    """Times in UTC or with offsets are taken as starts, even where their days look like ends."""
    if in_utc and state.zone and first % DAY:
        moments = pd.to_datetime([first, last], unit="s", utc=True).tz_convert(state.zone)
        first, last = moments.tz_localize(None).as_unit("s").astype("int64")
    elif in_utc:
        return
    if step and first % DAY == step and last % DAY == 0:
        state.warnings.append(
            f"the local times run from {iso_time(first)} to {iso_time(last)}, as ends of "
            f"intervals do, but were read as starts. Set {_REMEDY}."
        )


def stamps_unused(reason: str, state: ReadState) -> None:
    state.warnings.append(
        f'{reason}, so stamps = "{state.settings.stamps}" (--stamps) was not applied.'
    )


def _ends(evidence: str, state: ReadState) -> StartOrEnd:
    state.notes.append(
        f"{evidence}, so each time was read as the end of its interval. To overrule: {_REMEDY}."
    )
    return "end"


def start_or_end_unknown(evidence: str, line: int | None = None) -> Unreadable:
    return Unreadable(
        f"{evidence}, which is ambiguous: a time may be the start or the end of its interval. "
        f"Set {_REMEDY}.",
        line,
    )
