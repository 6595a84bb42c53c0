"""When each row became known, from a column `issued_at`."""

import numpy as np

from ..state import ReadState
from ..table import Integers, Table
from ..values.numbers import is_missing
from .columns import TimeColumns
from .daylight_saving import NO_TIME, Rows, both_passes
from .file_zone import find_zone
from .intervals import NO_OFFSET, fold_of
from .time_of_day import DAY, HOUR
from .timestamps import read_moments


def read_issue_times(table: Table, found: TimeColumns, state: ReadState) -> Integers | None:
    """UTC seconds for each row, and NO_TIME where its cell is blank."""
    if found.issued is None:
        return None
    issues = np.full(len(table), NO_TIME)
    given = ~is_missing(table.columns[found.issued], state.settings.missing)
    if not given.any():
        return issues
    table = table.keep(given)
    stamps = read_moments(table, found.issued, found.date, state)
    if stamps.dates_only:
        state.warnings.append(
            "issued_at has no time of day, so each row counts as known from midnight. "
            "Add the time, or a backtest may see values too early."
        )
    wall = stamps.days * DAY + stamps.each(lambda clock: clock.seconds + clock.remainder, 0)
    offsets = stamps.each(lambda clock: clock.offset, NO_OFFSET)
    utc = wall - offsets
    if (local := offsets == NO_OFFSET).any():
        # Its own header's zone counts first, and then that of the rows' times.
        no_values = Rows(np.full((len(table), 1), np.nan), table.lines, state)
        places = (found.issued, found.within_day, found.date)
        headers = [table.columns[place].header for place in places if place is not None]
        tags = [clock.tag for clock in stamps.clocks[0]]
        zone = find_zone(table, headers, tags, wall, no_values)
        # In doubt take the later moment, so that nothing is seen before it was known.
        early, late = both_passes(wall, zone)
        late = np.where(late == NO_TIME, both_passes(wall + HOUR, zone)[1], late)
        first_pass = (stamps.each(fold_of, -1) == 0) & (early != NO_TIME)
        utc = np.where(local, np.where(first_pass, early, late), utc)
    issues[given] = utc
    return issues
