"""From local time to UTC, through clock changes. Times here are seconds since 1970."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..errors import Unreadable, setting
from ..state import ReadState
from ..table import Floats, Integers, Mask
from .time_of_day import DAY, HOUR
from .zones import standard_name

NO_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Rows:
    """What settles a doubled hour, besides its time."""

    values: Floats  # (rows, columns)
    lines: Integers
    state: ReadState
    issues: Integers | None = None  # each row's `issued_at`
    marks: Integers | None = None  # codes of a flag or a mark that tells doubled hours apart

    def take(self, places: Integers) -> "Rows":
        issues, marks = (None if a is None else a[places] for a in (self.issues, self.marks))
        return Rows(self.values[places], self.lines[places], self.state, issues, marks)

    def versions(self, wall: Integers) -> Integers:
        """Rows of different versions may share a time without any clock change."""
        if self.issues is None or len(wall) - len(np.unique(wall)) <= len(wall) / 20:
            return np.zeros(len(wall), dtype=np.int64)
        return self.issues

    @property
    def filled(self) -> Mask:
        return np.asarray(~np.isnan(self.values).all(axis=1))


def both_passes(wall: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """The earlier and the later moment at which clocks show each time; NO_TIME if they never do."""
    index = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        .to_numpy("datetime64[s]")
        .astype(np.int64)
        for summer in (True, False)
    )
    return np.minimum(one, other), np.maximum(one, other)


def dst_conflicts(wall: Integers, zone: tzinfo, rows: Rows) -> int:
    """How often the times contradict the zone's clock changes."""
    totals = pd.Series(np.nansum(rows.values, axis=1), [wall, rows.versions(wall)])
    sums = totals[rows.filled].groupby(level=[0, 1])
    early, late = both_passes(sums.size().index.get_level_values(0).to_numpy(), zone)
    lone = (early != late) & (sums.size() == 1)
    doubled = (early == late) & (sums.nunique() > 1)
    return int((early == NO_TIME).sum() + lone.sum() + doubled.sum())


def to_utc(wall: Integers, folds: Integers, zone: tzinfo, rows: Rows) -> Integers:
    """`folds` is 0 or 1 where a tag tells the pass through a doubled hour, else -1."""
    early, late = both_passes(wall, zone)
    utc = np.where(folds == 1, late, early)
    doubled = early != late
    rising, versions = _direction(wall), rows.versions(wall)
    for day, version in sorted(set(zip(wall[doubled] // DAY, versions[doubled], strict=True))):
        places = np.flatnonzero(doubled & (wall // DAY == day) & (versions == version))
        tags = set(folds[places])
        if -1 in tags and 1 not in tags:
            passes = _marked_passes(places, wall, rows)
            if passes is None:
                passes = _passes(places, wall, rising, zone, rows)
            utc[places] = np.select(
                [passes == 0, passes == 1], [early[places], late[places]], NO_TIME
            )

    skipped = (early == NO_TIME) & rows.filled
    if skipped.any() and rows.state.settings.padded_days:
        _check_padding(wall, skipped, zone, rows)
    elif skipped.any():
        twice = len(np.unique(utc[doubled])) > len(np.unique(wall[doubled]))
        _check_skipped(wall, skipped, twice, zone, rows)
    return utc


def iso_time(wall: int) -> str:
    return str(np.datetime64(int(wall), "s"))[:16].replace("T", " ")


def _direction(wall: Integers) -> bool | None:
    """Whether the rows run forwards or backwards in time; None if they are in no order."""
    steps = np.diff(wall)
    steps = steps[steps != 0]
    forwards = (steps > 0).mean() if len(steps) else 1
    return True if forwards > 0.75 else False if forwards < 0.25 else None


def _marked_passes(places: Integers, wall: Integers, rows: Rows) -> Integers | None:
    """A flag may mean summer time or the repeat. The first pass has that of the hour before."""
    before = np.flatnonzero(wall < wall[places].min())
    if rows.marks is None or not len(before):
        return None
    changed = rows.marks[places] != rows.marks[before[wall[before].argmax()]]
    return changed.astype(np.int64) if 0 < changed.sum() < len(places) else None


def _passes(
    places: Integers, wall: Integers, rising: bool | None, zone: tzinfo, rows: Rows
) -> Integers:
    """For the rows of one doubled hour: 0 for the first pass, 1 for the second, -1 if unknown."""
    order = np.arange(len(places))[:: -1 if rising is False else 1]
    times, values = wall[places[order]], rows.values[places[order]]
    passes = np.zeros(len(places), dtype=np.int64)
    turns = np.flatnonzero(np.diff(times) <= 0)
    if rising is not None and len(turns) == 1:
        passes[turns[0] + 1 :] = 1
        return passes[order]
    if not len(turns) or len(set(times)) == len(times):
        if rising is not None and times[0] == wall.min():
            return passes + 1  # the file begins in this hour
        padded = rows.state.settings.padded_days
        if rows.filled[places].any() and times.max() < wall.max() and not padded:
            rows.state.warnings.append(
                f"{iso_time(times[0])} came twice in {zone} but is in the file once; it was taken "
                f"as the first.{_other_zones(zone, rows)}"
            )
        return passes

    # Rows are repeated or out of order, so tell the passes apart by their values.
    for time in np.unique(times):
        same = np.flatnonzero(times == time)
        kinds, _ = pd.factorize(np.array([values[row].tobytes().hex() for row in same]))
        if kinds.max() == 0:
            passes[same[1:]] = 1
        elif rising is not None or kinds.max() > 1:
            passes[same] = np.minimum(kinds, 1)
        else:
            passes[same] = -1
    if (passes == -1).any():
        rows.state.warnings.append(
            f"{iso_time(times.min())} came twice in {zone}, and the rows are in no order that "
            "tells which is which. Both were left out. Export the file in order, or with UTC "
            "offsets."
        )
    return passes[order]


def _check_skipped(wall: Integers, skipped: Mask, twice: bool, zone: tzinfo, rows: Rows) -> None:
    """Values in the hour that clocks skip are padding, or a sign that the zone is wrong."""
    first = iso_time(wall[skipped.argmax()])
    if twice or not np.nan_to_num(rows.values[skipped]).any():
        rows.state.warnings.append(f"{first} does not exist in {zone}; its values were left out.")
        return
    raise Unreadable(
        f"{first} does not exist in {zone}, where clocks skip that hour.{_other_zones(zone, rows)} "
        "Only if it follows the local clock, and fills that hour to give every day 24, set "
        "padded_days = true (--padded-days).",
        int(rows.lines[skipped.argmax()]),
    )


def _check_padding(wall: Integers, skipped: Mask, zone: tzinfo, rows: Rows) -> None:
    """Padding is zeros, or made from the hours around it. Other values may be real."""
    first = wall[skipped.argmax()]
    before, own, after = (
        np.nan_to_num(rows.values[np.abs(wall - first - hours * HOUR).argmin()])
        for hours in (-1, 0, 1)
    )
    made_up = any(np.allclose(own, filler) for filler in (0, before, after, (before + after) / 2))
    (rows.state.notes if made_up else rows.state.warnings).append(
        f"the values of {iso_time(first)} were dropped as padding, which assumes that the file "
        f"follows the local clock.{_other_zones(zone, rows)}"
    )


def _other_zones(zone: tzinfo, rows: Rows) -> str:
    """Advice to set another zone, unless the file names its own, so that this would do nothing."""
    if zone in rows.state.named_zones:
        return ""
    return (
        f" If the file keeps standard time all year, set {setting('timezone', standard_name(zone))}"
        f"; if it is in UTC, set {setting('timezone', 'UTC')}."
    )
