"""What is known of load weeks ahead: its seasonal profile, and its recent departures from it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...data.day_types import day_types
from ...data.history import History
from ...features.filling import filled_from_last_week
from ...features.lags import lag, lags
from ...market import LOAD_LEADS, ONE_DAY, days_between
from .features import as_columns, calendar_columns, day_of_year, festival_stages
from .forests import ForestData
from .ridge import HourlyRidge, apply_weights
from .windows import WINDOW, Components, Scale, past_week

YEAR = 364
LEADS_A_DAY = 3  # each past day is learned at this many leads
MEMORY = 182  # days of departures that an outlook looks back on
HALF_LIVES = (45, 4, 0.5)  # days, of the three mean departures: long-run, recent and newest
SHRINKAGE = (1, 0.2, 0.2)  # days of no departure that each of those means starts from
HOLIDAY_WEIGHT = 0.05  # a holiday's departure says little about other days
FADING = 7  # days of lead over which a departure stops mattering


def ended_days(known: History, name: str, first: date, last: date) -> Floats:
    """(n, WINDOW, slots): the days that had ended on the night before each of these."""
    return filled_from_last_week(lags(known.windows(name, first, last, WINDOW + 1), 2))


class SeasonalProfile:
    """Load by the date alone. It works in near-logarithms, since a holiday takes off a share."""

    def __init__(self, known: History, days: Sequence[date], held_out: Flags) -> None:
        load = known.actual_days("load", days[0], days[-1])
        self.market = known.market
        self.unit = float(np.nanmean(np.abs(load))) / 10 or 1.0
        # With less than a year, the season cannot be told from a trend.
        self.harmonics = 3 if len(days) >= YEAR - LOAD_LEADS else 0
        logs = np.arcsinh(load / self.unit)
        self.mean = np.nanmean(logs)
        logs[held_out] = np.nan
        features = self._features(days)
        ridge = HourlyRidge(features.shape[2], 1, penalty=0.2, half_life=2 * YEAR)
        ridge.learn(features, (logs - self.mean)[..., None])
        self.weights = ridge.weights

    def logs(self, days: Sequence[date]) -> Floats:
        return np.asarray(apply_weights(self.weights, self._features(days))[..., 0] + self.mean)

    def mean_departures(self, known: History, first: date, last: date) -> Floats:
        """(half-lives, n, 24): how far load had lately been above the profile, before each day."""
        start = first - timedelta(days=MEMORY + 1)
        windows = ended_days(known, "load", start + timedelta(days=WINDOW + 1), last)
        actual, expected = np.arcsinh(windows / self.unit), self.logs(days_between(start, last))
        holiday = day_types(self.market, start, last)[["holiday", "year_end"]].sum(axis=1)
        holiday += festival_stages(self.market, start, last).sum(axis=1)
        day_weights = np.where(holiday > 0, HOLIDAY_WEIGHT, 1)
        decay = 0.5 ** (np.arange(MEMORY)[::-1] / np.array(HALF_LIVES)[:, None])
        means = []
        for row in range((last - first).days + 1):
            remembered, own_window = slice(row, row + MEMORY), row + MEMORY - WINDOW
            # A day older than this day's own window comes from the last window that held it.
            older = lag(actual[row:own_window], WINDOW - 1)
            departure = np.vstack([older, actual[own_window]]) - expected[remembered]
            weight = decay * day_weights[remembered] * np.isfinite(departure[:, 0])
            total = weight.sum(axis=1) + SHRINKAGE
            means.append(weight @ np.nan_to_num(departure) / total[:, None])
        return np.stack(means, axis=1)

    def _features(self, days: Sequence[date]) -> Floats:
        cycles = np.outer(range(1, self.harmonics + 1), [day.toordinal() for day in days]) / 365.25
        season = [wave(2 * np.pi * each)[:, None] for each in cycles for wave in (np.sin, np.cos)]
        types = day_types(self.market, days[0], days[-1] + timedelta(days=1))
        holiday_eve = types["holiday"].to_numpy()[1:, None]
        columns = [*calendar_columns(self.market, days), holiday_eve, *season]
        return as_columns(columns, len(days), 24)


def departures_at_lead(
    long_run: Floats, recent: Floats, newest: Floats, leads: Integers
) -> list[Floats]:
    """Each mean beyond the slower one: as it would last, and as it would fade with the lead."""
    fade = np.exp(-leads / FADING)[:, None]
    lasting = [long_run, recent - long_run]
    fading = [fade * long_run, fade * (recent - long_run), fade**3 * (newest - recent)]
    return [4 * column for column in lasting + fading]  # small numbers: shrink them less


def from_tomorrow(known: History, day: date) -> tuple[History, date]:
    """These models count their leads from the day after the day of issue."""
    return known.at_lead(1).hourly(), known.issue_day(day) + ONE_DAY


class ProfileFeatures:
    """The linear inputs of outlooks that start on any of some consecutive days."""

    def __init__(self, known: History, days: Sequence[date], profile: SeasonalProfile) -> None:
        self.known, self.days, self.profile = known, days, profile
        self.departures = profile.mean_departures(known, days[0], days[-1])

    def examples(self, leads: int) -> tuple[Integers, Integers]:
        """Starts and leads that reach each of the days LEADS_A_DAY times, at random."""
        delivery = np.repeat(np.arange(len(self.days)), LEADS_A_DAY)
        drawn = np.random.default_rng(0).integers(np.minimum(delivery + 1, leads))
        return delivery - drawn, drawn

    def linear(self, starts: Integers, leads: Integers) -> tuple[Scale, Floats]:
        """`starts` count from the first day, and `leads` from each start."""
        delivery, unit = starts + leads, self.profile.unit
        long_run, recent, newest = self.departures[:, starts]
        centre = np.sinh(self.profile.logs(self._days_up_to(delivery))[delivery] + long_run) * unit
        scale = Scale(centre, np.abs(centre).mean(axis=1, keepdims=True) / 2 + unit)
        daily_shape = (centre - centre.mean(axis=1, keepdims=True)) / scale.spread
        departures = departures_at_lead(long_run, recent, newest, leads)
        return scale, as_columns([np.ones((1, 1)), daily_shape, *departures], len(leads), 24)

    def _days_up_to(self, delivery: Integers) -> list[date]:
        return [self.days[0] + timedelta(days=n) for n in range(delivery.max() + 1)]


class OutlookFeatures(ProfileFeatures):
    """With the components and the weather, for the forests."""

    def __init__(
        self, known: History, days: Sequence[date], profile: SeasonalProfile, components: Components
    ) -> None:
        super().__init__(known, days, profile)
        self.components = components
        daily = ended_days(known, "temperature", days[0], days[-1]).mean(axis=2)
        self.temperatures = np.column_stack([past_week(daily).mean(axis=1), lag(daily, 0)])
        self.past = components.split(ended_days(known, "load", days[0], days[-1]))
        self.departures[:, np.isnan(self.past).any(axis=(1, 2))] = np.nan

    def training_data(self) -> ForestData:
        starts, leads = self.examples(LOAD_LEADS)
        scale, data = self._rows(starts, leads)
        targets = self.components.on(self.known, "load", self.days)[starts + leads]
        return replace(data, targets=scale.shares(targets).mT)

    def inputs(self, offsets: Integers) -> tuple[Scale, ForestData]:
        """A row for each of these days, counted from the first."""
        return self._rows(np.zeros_like(offsets), offsets)

    def _rows(self, starts: Integers, leads: Integers) -> tuple[Scale, ForestData]:
        scale, linear = self.linear(starts, leads)
        delivery = starts + leads
        days = self._days_up_to(delivery)
        dates = np.hstack([day_of_year(days), day_types(self.known.market, days[0], days[-1])])
        by_day = np.column_stack([leads, dates[delivery], self.temperatures[starts]])
        past = scale.shares(self.past[starts])
        nonlinear = as_columns([*by_day.T[..., None], *past.swapaxes(0, 1)], len(leads), 24)
        return scale, ForestData(linear, nonlinear, np.full_like(past.mT, np.nan))
