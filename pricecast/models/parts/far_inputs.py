"""What is known, weeks before, about each hour's load: its level, the season and the calendar."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats, Integers
from ...calendar import day_types
from ...history import History
from .inputs import COOLING_ABOVE, HEATING_BELOW, as_columns, calendar, festival_stages
from .windows import WEEK, WINDOW, Scale, completed

YEAR = 364  # days
HALF_LIVES = (5, 21, np.inf)  # days, of the mean days that describe an origin
FADING = 7  # days over which the newest load stops mattering
SPECIAL_WEIGHT = 0.02  # of a holiday in a mean day


def _whole_days(known: History, name: str, first: date, last: date) -> Floats:
    """(n, WINDOW, 24): the days that had ended on the night before each origin."""
    return completed(known.windows(name, first, last, WINDOW + 1)[:, :WINDOW])


def _season(days: Sequence[date]) -> Floats:
    """(n, 6): the year's first three harmonics."""
    angles = np.outer([day.toordinal() for day in days], [1, 2, 3]) * 2 * np.pi / 365.25
    return np.hstack([np.sin(angles), np.cos(angles)])


class Origins:
    """The load as it stood before each of some consecutive days, from which outlooks start."""

    def __init__(self, known: History, days: Sequence[date]) -> None:
        self.known, self.days = known, days
        start = days[0] - timedelta(days=YEAR)
        windows = _whole_days(known, "load", start + timedelta(days=WINDOW + 1), days[-1])
        self.windows = windows[-len(days) :]
        # Each day older than an origin's window is taken from the last window that held it.
        older = windows[:, 0]
        types = day_types(known.market, start, days[-1])
        special = types["holiday"] + types["year_end"]
        special += festival_stages(known.market, start, days[-1]).sum(axis=1)
        weights = np.where(special > 0, SPECIAL_WEIGHT, 1)
        off = types["day_off"].to_numpy()
        by_kind = [weights * np.where(off == kind, 1, SPECIAL_WEIGHT) for kind in (0, 1)]
        # (half-lives, working day or day off, n, 24)
        self.mean_days = np.array(
            [[self._mean_day(older, w, life) for w in by_kind] for life in HALF_LIVES]
        )

    def _mean_day(self, older: Floats, weights: Floats, half_life: float) -> Floats:
        span = YEAR - 1
        decay = 0.5 ** (np.arange(span)[::-1] / half_life)
        means = np.empty((len(self.days), 24))
        for row, window in enumerate(self.windows):
            values = np.vstack([older[row : row + span - WINDOW], window])
            weight = weights[row : row + span] * decay * np.isfinite(values[:, 0])
            means[row] = weight @ np.nan_to_num(values) / (weight.sum() or np.nan)
        return np.where(np.isfinite(self.windows[:, 0]), means, np.nan)

    def scale(self, rows: Integers) -> Scale:
        """Relative to the level, since load grows and swings in proportion to itself."""
        usual = self.mean_days[1, 0, rows]
        size = np.abs(usual).mean(axis=1, keepdims=True)
        return Scale(usual.mean(axis=1, keepdims=True), size / 2 + 1e-6)

    def features(
        self, rows: Integers, leads: Integers, seasonal: bool, weather: bool
    ) -> tuple[Floats, Floats]:
        """For the day `leads` after each origin: the linear path's features, and further ones."""
        days = [self.days[0] + timedelta(days=n) for n in range(int((rows + leads).max()) + 1)]
        ahead = rows + leads
        types = day_types(self.known.market, days[0], days[-1]).iloc[ahead]
        scale = self.scale(rows)
        fresh = np.exp(-leads / FADING)[:, None]
        off = types["day_off"].to_numpy(dtype=int)
        recent, usual, yearly = (scale.forward(means[off, rows]) for means in self.mean_days)
        last_week = scale.forward(self.windows[rows, -WEEK:].mean(axis=1))
        newest = scale.forward(self.windows[rows, -1]) - last_week

        dated = as_columns(calendar(self.known.market, days), len(days), 1)[ahead]
        columns = [*dated.transpose(2, 0, 1), usual, yearly - usual, recent - usual]
        columns += [fresh * (column - usual) for column in (yearly, recent, last_week)]
        columns += [fresh**3 * newest]
        further = [leads[:, None], *types[["break_length", "lunar_new_year"]].to_numpy().T[..., None]]
        if seasonal:
            season = _season(days)
            columns += [*season[ahead].T[..., None], *season[rows].T[..., None]]
        if weather:
            first, last = self.days[0], self.days[-1]
            degrees = _whole_days(self.known, "temperature", first, last)[rows].mean(axis=2)
            for excess in HEATING_BELOW - degrees, degrees - COOLING_ABOVE:
                strain = np.nan_to_num(np.maximum(excess, 0))[:, -WEEK:].mean(axis=1)[:, None] / 10
                columns += [strain, fresh * strain]
        return as_columns(columns, len(rows), 24), as_columns(further, len(rows), 24)
