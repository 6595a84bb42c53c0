"""What is known of load weeks ahead: its dates, and how it has lately departed from them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..data.day_types import day_types
from ..data.history import History
from ..market import days_between
from ..models.papers.components import Components
from ..models.papers.forests import Cases
from ..models.papers.inputs import as_columns, calendar, festival_stages
from ..models.papers.readout import Readout, read_out
from ..models.papers.windows import WEEK, WINDOW, Scale, completed

HORIZON = 30  # days
YEAR = 364
LEADS_A_DAY = 3  # each past day is learned from this many origins
MEMORY = 182  # days of departures that an origin looks back on
HALF_LIVES = (45, 4, 0.5)  # days, of the mean departures: the level, the recent, the newest
DOUBT = (1, 0.2, 0.2)  # days of no departure that each mean starts from
PENALTY = 0.2
FADING = 7  # days over which the newest departures stop mattering
SPECIAL_WEIGHT = 0.05  # of a holiday's departure


def whole_days(known: History, name: str, first: date, last: date) -> Floats:
    """(n, WINDOW, slots): the days that had ended on the night before each origin."""
    return completed(known.windows(name, first, last, WINDOW + 1)[:, :WINDOW])


class Almanac:
    """Load by the date alone. It works in near-logarithms, since a holiday takes off a share."""

    def __init__(self, known: History, days: Sequence[date], left_out: Flags) -> None:
        load = known.actual_days("load", days[0], days[-1])
        self.market = known.market
        self.unit = float(np.nanmean(np.abs(load))) / 10 or 1.0
        # With less than a year, the season cannot be told from a trend.
        self.harmonics = 3 if len(days) >= YEAR - HORIZON else 0
        logs = np.arcsinh(load / self.unit)
        self.mean = np.nanmean(logs)
        logs[left_out] = np.nan
        features = self.features(days)
        readout = Readout(features.shape[2], 1, PENALTY, half_life=2 * YEAR)
        readout.learn(features, (logs - self.mean)[..., None])
        self.weights = readout.weights

    def features(self, days: Sequence[date]) -> Floats:
        turns = np.outer(range(1, self.harmonics + 1), [day.toordinal() for day in days]) / 365.25
        season = [wave(2 * np.pi * turn)[:, None] for turn in turns for wave in (np.sin, np.cos)]
        types = day_types(self.market, days[0], days[-1] + timedelta(days=1))
        eve = types["holiday"].to_numpy()[1:, None]
        return as_columns([*calendar(self.market, days), eve, *season], len(days), 24)

    def logs(self, days: Sequence[date]) -> Floats:
        return np.asarray(read_out(self.weights, self.features(days))[..., 0] + self.mean)


class Origins:
    """How load had departed from the almanac before each of some consecutive days."""

    def __init__(
        self, known: History, days: Sequence[date], almanac: Almanac, components: Components
    ) -> None:
        self.known, self.days, self.almanac, self.components = known, days, almanac, components
        # (n, 2): the last week's and the last day's; NaN in a market without a temperature
        degrees = whole_days(known, "temperature", days[0], days[-1]).mean(axis=2)
        self.degrees = np.column_stack([degrees[:, -WEEK:].mean(axis=1), degrees[:, -1]])
        start = days[0] - timedelta(days=MEMORY + 1)
        windows = whole_days(known, "load", start + timedelta(days=WINDOW + 1), days[-1])
        self.past = components.cache.split(windows[-len(days) :])
        logs = np.arcsinh(windows / almanac.unit)
        expected = almanac.logs(days_between(start, days[-1]))
        special = day_types(known.market, start, days[-1])[["holiday", "year_end"]].sum(axis=1)
        special += festival_stages(known.market, start, days[-1]).sum(axis=1)
        weights = np.where(special > 0, SPECIAL_WEIGHT, 1)
        ages = np.arange(MEMORY)[::-1]
        decay = 0.5 ** (ages / np.array(HALF_LIVES)[:, None])
        self.departures = np.empty((len(HALF_LIVES), len(days), 24))
        for row in range(len(days)):
            # A day older than the origin's window comes from the last window that held it.
            newest = row + MEMORY - WINDOW
            departure = np.vstack([logs[row:newest, 0], logs[newest]])
            departure -= expected[row : row + MEMORY]
            weight = decay * weights[row : row + MEMORY] * np.isfinite(departure[:, 0])
            total = (weight.sum(axis=1) + DOUBT)[:, None]
            self.departures[:, row] = weight @ np.nan_to_num(departure) / total
        self.departures[:, np.isnan(self.past[:, 0, 0])] = np.nan

    def lessons(self) -> Cases:
        """LEADS_A_DAY rows for each of the days, as seen from origins at random before it."""
        ahead = np.repeat(np.arange(len(self.days)), LEADS_A_DAY)
        leads = np.random.default_rng(0).integers(np.minimum(ahead + 1, HORIZON))
        scale, cases = self._cases(ahead - leads, leads)
        targets = self.components.on(self.known, "load", self.days)[ahead]
        return replace(cases, targets=scale.shares(targets).mT)

    def outlook(self) -> tuple[Scale, Cases]:
        """A row for each of the HORIZON days that start with the first origin."""
        return self._cases(np.zeros(HORIZON, dtype=np.int64), np.arange(HORIZON))

    def _cases(self, rows: Integers, leads: Integers) -> tuple[Scale, Cases]:
        ahead = rows + leads
        days = [self.days[0] + timedelta(days=n) for n in range(ahead.max() + 1)]
        level, recent, newest = self.departures[:, rows]
        centre = np.sinh(self.almanac.logs(days)[ahead] + level) * self.almanac.unit
        scale = Scale(centre, np.abs(centre).mean(axis=1, keepdims=True) / 2 + self.almanac.unit)
        fresh = np.exp(-leads / FADING)[:, None]
        shape = (centre - centre.mean(axis=1, keepdims=True)) / scale.spread
        lasting = [level, recent - level]
        fading = [fresh * level, fresh * (recent - level), fresh**3 * (newest - recent)]
        linear = [np.ones((1, 1)), shape, *(4 * column for column in lasting + fading)]
        types = day_types(self.almanac.market, days[0], days[-1]).to_numpy()[ahead]
        season = np.array([day.timetuple().tm_yday for day in days])[ahead]
        dated = np.column_stack([leads, season, types, self.degrees[rows]]).T[..., None]
        past = scale.shares(self.past[rows])
        further = as_columns([*dated, *past.swapaxes(0, 1)], len(rows), 24)
        return scale, Cases(
            as_columns(linear, len(rows), 24), further, np.full_like(past.mT, np.nan)
        )
