"""The linear path's features: what is known at the issue time about each slot of a day."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...data.day_types import day_types, keeps_lunar_new_year
from ...data.history import History
from ...features.filling import filled_from_last_week
from ...features.lags import lag, lags
from ...market import Market
from .windows import WEEK, WINDOW, Scale, days_ago, past_week, spread_of, windows_before

WEATHER = ("temperature", "humidity", "wind_speed", "cloud_cover")
USUAL_INPUTS = {
    "price": ("load_forecast", "wind_forecast", "solar_forecast"),
    "load": ("load_forecast", "temperature"),
}
HEATING_BELOW, COOLING_ABOVE = 15, 22  # degrees Celsius
FESTIVAL_KNOTS = (-21, -14, -9, -5, -2, 1, 4, 7, 11, 16, 24)  # days from the lunar new year


def as_columns(columns: Iterable[Floats], days: int, slots: int) -> Floats:
    """(days, slots, columns), from arrays of a value a slot or of one a day, (days, 1)."""
    return np.stack([np.broadcast_to(column, (days, slots)) for column in columns], axis=2)


def training_spread(known: History, name: str, days: Sequence[date]) -> float:
    return spread_of(known.days(name, days[0], days[-1]))


def festival_stages(market: Market, first: date, last: date) -> Floats:
    """(days, stages): overlapping ramps around the lunar new year; none where it is not kept."""
    if not keeps_lunar_new_year(market):
        return np.zeros(((last - first).days + 1, 0))
    offsets = day_types(market, first, last)["lunar_new_year"].to_numpy()
    peaks = np.eye(len(FESTIVAL_KNOTS))[1:-1]
    return np.column_stack([np.interp(offsets, FESTIVAL_KNOTS, peak) for peak in peaks])


def calendar_columns(market: Market, days: Sequence[date]) -> list[Floats]:
    types = day_types(market, days[0] - timedelta(days=WEEK), days[-1])
    today = types.iloc[WEEK:]
    off = (types["day_off"] + types["regional"] / 2).to_numpy()
    columns = [
        *np.eye(WEEK)[:, today["weekday"].to_numpy(dtype=int)],
        *(off[WEEK - ago : len(off) - ago] for ago in (0, 1, 2, WEEK)),
        *today[["holiday", "bridge", "year_end"]].to_numpy().T,
        types["holiday"].shift(1).to_numpy()[WEEK:],
        *3 * festival_stages(market, days[0], days[-1]).T,  # rare but strong: shrink them less
    ]
    return [np.ones((1, 1)), *(column[:, None] for column in columns)]


def daily_mean(values: Floats) -> Floats:
    return np.asarray(values.mean(axis=-1, keepdims=True))


def day_of_year(days: Sequence[date]) -> Floats:
    return np.array([[day.timetuple().tm_yday] for day in days], dtype=float)


def same_slot_on_earlier_days(past: Floats) -> list[Floats]:
    days = [days_ago(past, ago) for ago in (1, 2, 3, WEEK, WEEK + 1, 2 * WEEK)]
    return [*days, past_week(past).mean(axis=1)]


def means_of_earlier_days(past: Floats) -> list[Floats]:
    return [daily_mean(days_ago(past, ago)) for ago in (2, WEEK, WEEK + 1)]


def outline_of_yesterday(past: Floats) -> list[Floats]:
    """Its closing value, and the mean of each three hours."""
    yesterday = days_ago(past, 1)
    return [yesterday[:, -1:], *yesterday.reshape(len(past), 8, -1).mean(axis=2).T[..., None]]


def changes(windows: Floats) -> list[Floats]:
    """The windows' last day, less the day before, the same day a week before, and that week."""
    earlier = lag(windows, 1), lag(windows, WEEK), lags(windows, 1, WEEK).mean(axis=1)
    return [lag(windows, 0) - other for other in earlier]


def forecast_changes(forecast: Floats) -> list[Floats]:
    by_slot = changes(forecast)
    return [np.arcsinh(change) for change in (*by_slot, *map(daily_mean, by_slot))]


def weather_changes(name: str, past: Floats, spread: float) -> list[Floats]:
    """Of the daily mean. Temperature counts as degrees of heating and of cooling."""
    daily = daily_mean(past)
    parts = [daily]
    if name == "temperature":
        parts = [np.maximum(HEATING_BELOW - daily, 0), np.maximum(daily - COOLING_ABOVE, 0)]
    return [np.arcsinh(4 * change / spread) / 2 for part in parts for change in changes(part)]


def debiased_forecast(forecast: Floats, past: Floats, scale: Scale) -> list[Floats]:
    """Another's forecast of the target, less its recent errors, against a week ago."""
    errors = lags(past, 0, WINDOW - 2) - lags(forecast, 1)
    # Yesterday has not ended at the issue time, so its errors are left out.
    biases = days_ago(errors, 2), lags(errors, 1, WEEK).mean(axis=1)
    week_ago = scale.forward(days_ago(past, WEEK))
    return [scale.forward(lag(forecast, 0) + bias) - week_ago for bias in biases]


class LinearFeatures:
    """Features of the series that a market has when the model is fitted.

    Another series enters by its changes only, so that one which is missing reads as no change.
    """

    def __init__(self, known: History, target: str, days: Sequence[date]) -> None:
        self.target = target
        self.least_spread = training_spread(known, target, days) / 20
        forecasts = sorted(name for name in known.series if name.endswith("_forecast"))
        weather = [name for name in WEATHER if target == "load" and name in known.series]
        self.forecasts = {name: training_spread(known, name, days) for name in forecasts}
        self.weather = {name: training_spread(known, name, days) for name in weather}

    def of(self, known: History, days: Sequence[date]) -> tuple[Scale, Floats]:
        """Each day's scale and (n, slots, features); NaN where the target's own past is."""
        past = windows_before(known, [self.target], days)
        scale = Scale.of(past, self.least_spread)
        scaled = scale.forward(past.reshape(len(days), -1)).reshape(past.shape)
        columns = calendar_columns(known.market, days) + same_slot_on_earlier_days(scaled)
        columns += means_of_earlier_days(scaled) + outline_of_yesterday(scaled)
        others, debiased = [], []
        for name, spread in self.forecasts.items():
            forecast = filled_from_last_week(known.windows(name, days[0], days[-1], WINDOW - 1))
            others += forecast_changes(forecast / spread)
            if name == f"{self.target}_forecast":
                debiased = debiased_forecast(forecast, past, scale)
        for name, spread in self.weather.items():
            others += weather_changes(name, windows_before(known, [name], days), spread)
        columns += [np.nan_to_num(column) for column in others + debiased]
        return scale, as_columns(columns, len(days), known.slots)

    def report(self, known: History, day: date) -> dict[str, tuple[str, ...]]:
        """The series that were used for `day`, and those that would have been if known."""
        present = [n for n in self.forecasts if np.isfinite(known.seen(n, day, day)).any()]
        present += [n for n in self.weather if np.isfinite(known.window(n, day, 2)).any()]
        wanted = dict.fromkeys([*USUAL_INPUTS[self.target], *self.forecasts, *self.weather])
        lacked = tuple(name for name in wanted if name not in present)
        return {"inputs": (self.target, *present), "lacked": lacked}
