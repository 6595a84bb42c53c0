"""From a date and the number of an hour or a period to UTC."""

from datetime import tzinfo

import numpy as np

from ..errors import Unreadable, setting
from ..settings import INTERVAL_SECONDS
from ..table import Integers
from .daylight_saving import NO_TIME, Rows, both_passes, iso_time, to_utc
from .start_or_end import stamps_unused, start_or_end_unknown
from .time_of_day import DAY, HOUR

_DAY_COUNTS = (24, 48, 96, 288)


def count_from_one(numbers: Integers, rows: Rows) -> Integers:
    """Numbers run from 0 to 23, naming starts, or from 1 to 24, naming ends."""
    settings, low, high = rows.state.settings, numbers.min(), numbers.max()
    ends_a_day = high in _DAY_COUNTS or high in (25, 50, 100)
    both = low == 0 and high in _DAY_COUNTS and 2 * (numbers == high).sum() > (numbers == 0).sum()
    if settings.stamps is None and (both or (low > 1 and not ends_a_day)):
        raise start_or_end_unknown(f"the numbers run from {low} to {high}", int(rows.lines[0]))
    if low == 0:
        return numbers + (settings.stamps != "end")
    if settings.stamps == "start" and ends_a_day:
        stamps_unused(f"the periods are numbered up to {high}", rows.state)
    return numbers + (settings.stamps == "start" and not ends_a_day)


def period_lengths(days: Integers, numbers: Integers, hours: bool, rows: Rows) -> Integers:
    """Each row's length in seconds, from how many periods a day has."""
    if interval := rows.state.settings.interval:
        return np.full(len(days), INTERVAL_SECONDS[interval])
    distinct, codes = np.unique(days, return_inverse=True)
    counts = np.zeros(len(distinct), dtype=np.int64)
    np.maximum.at(counts, codes, numbers)
    lengths = np.zeros(len(distinct), dtype=np.int64)
    for length in INTERVAL_SECONDS.values():
        lengths[np.isin(counts * length, (DAY - HOUR, DAY, DAY + HOUR))] = length
    whole = lengths[lengths > 0]
    if not len(whole):
        if hours and numbers.max() <= 25:
            return np.full(len(days), HOUR)
        raise Unreadable(
            f"no day is whole (the periods run to {numbers.max()}), so their length is unknown. "
            f"Set {setting('interval', '1h', '30min', '15min')}.",
            int(rows.lines[numbers.argmax()]),
        )
    # Markets move to shorter intervals, never back: a later day of 24 periods is a quarter of one.
    lengths = np.minimum.accumulate(np.where(lengths > 0, lengths, HOUR))
    lengths = np.minimum(lengths, whole[0])
    if lengths[0] != lengths[-1] and (lengths == lengths[0]).sum() < 2:
        lengths[:] = lengths[-1]
    return np.asarray(lengths[codes])


def periods_to_utc(
    days: Integers, numbers: Integers, lengths: Integers, zone: tzinfo, rows: Rows
) -> Integers:
    """
    On the day of a clock change, periods count either the time that has passed (1 to 23, 1 to 25)
    or the clock's hours (no 3, or two).
    """
    wall = days * DAY + (numbers - 1) * lengths
    distinct, codes = np.unique(days, return_inverse=True)
    starts, ends = _midnight(distinct, zone), _midnight(distinct + 1, zone)
    utc = starts[codes] + (numbers - 1) * lengths
    filled = rows.filled
    versions, changing = rows.versions(wall), (ends - starts != DAY)[codes]
    for code, version in sorted(set(zip(codes[changing], versions[changing], strict=True))):
        of_day = (codes == code) & (versions == version)
        places = np.flatnonzero(of_day & filled)
        if not len(places):
            continue
        length, found = lengths[places[0]], numbers[places]
        count, distinct_count = (ends[code] - starts[code]) // length, len(set(found))
        if distinct_count == count and found.max() == count:
            if (
                order := _true_order(found, length, rows.state.provider.spare_hour_last)
            ) is not None:
                utc[places] = starts[code] + order * length
        elif distinct_count == count:
            utc[places] = starts[code] + np.unique(found, return_inverse=True)[1] * length
        elif len(found) == count == 25 and _repeats_another_hour(found, wall[places], zone):
            utc[places] = starts[code] + found.argsort(kind="stable").argsort() * length
        elif found.max() == DAY // length or _shows_the_clock(found, count, length):
            by_clock = np.flatnonzero(of_day)
            some = rows.take(by_clock)
            utc[by_clock] = to_utc(wall[by_clock], np.full(len(by_clock), -1), zone, some)

    beyond = filled & (utc >= ends[codes])
    # Spare columns hold zeros at times, and readings from 00:00 to 24:00 end on the next day.
    utc[beyond & ~np.nan_to_num(rows.values).any(axis=1)] = NO_TIME
    beyond &= (utc != NO_TIME) & ~((rows.state.settings.stamps == "start") & (utc == ends[codes]))
    if beyond.any():
        row = beyond.argmax()
        raise Unreadable(
            f"{iso_time(days[row] * DAY)[:10]} has no period {numbers[row]} in {zone}. Correct the "
            f"row, or set {setting('timezone', 'ZONE')} or {setting('interval', '15min')}.",
            int(rows.lines[row]),
        )
    return utc


def _midnight(days: Integers, zone: tzinfo) -> Integers:
    """Where clocks skip midnight, the day starts at one."""
    at_midnight, at_one = (both_passes(days * DAY + late, zone)[0] for late in (0, HOUR))
    return np.where(at_midnight > 0, at_midnight, at_one)


def _true_order(found: Integers, length: int, spare_last: bool) -> Integers | None:
    """The rows' places in a long day, if its extra hour is numbered last but belongs early."""
    spare = found > DAY // length
    if not spare.any():
        return None
    usual = found[~spare]
    written_early = not spare[-1] and not spare[0] and bool((np.diff(usual) > 0).all())
    before = spare.argmax() if written_early else 2 * HOUR // length
    if not (spare_last or (written_early and before * length <= 4 * HOUR)):
        return None
    later = np.where(found > before, found + HOUR // length, found)
    return np.where(spare, found - DAY // length + before, later) - 1


def _repeats_another_hour(found: Integers, wall: Integers, zone: tzinfo) -> bool:
    """Whether an early number comes twice that is not the doubled hour's, as Poland's 2 and 2A."""
    early, late = both_passes(wall, zone)
    twice = np.bincount(found)[found] > 1
    return bool(twice.sum() == 2 and found[twice][0] <= 4 and (early == late)[twice].all())


def _shows_the_clock(found: Integers, count: int, length: int) -> bool:
    """Whether a part of a day repeats a number, or skips an early one, where the clocks change."""
    if count * length > DAY:
        return len(set(found)) < len(found)
    early = set(range(1, min(found.max(), 4 * HOUR // length) + 1))
    return found.min() == 1 and len(early - set(found)) == HOUR // length
