"""What is known at the issue time about each slot of the day to forecast."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...data.day_types import day_types
from ...data.history import History
from ...market import Market
from .windows import WEEK, WINDOW, Scale, before, completed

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


def spread_of(known: History, name: str, days: Sequence[date]) -> float:
    values = known.days(name, days[0], days[-1])
    values = values[np.isfinite(values)]
    return float(2 * values.std()) if len(values) and np.ptp(values) > 0 else 1.0


def festival_stages(market: Market, first: date, last: date) -> Floats:
    """(days, stages): overlapping ramps around the lunar new year; none where it is not kept."""
    if day_types(market, date(2020, 1, 1), date(2020, 3, 1))["lunar_new_year"].min() > 0:
        return np.zeros(((last - first).days + 1, 0))
    offsets = day_types(market, first, last)["lunar_new_year"].to_numpy()
    peaks = np.eye(len(FESTIVAL_KNOTS))[1:-1]
    return np.column_stack([np.interp(offsets, FESTIVAL_KNOTS, peak) for peak in peaks])


def calendar(market: Market, days: Sequence[date]) -> list[Floats]:
    types = day_types(market, days[0] - timedelta(days=WEEK), days[-1])
    today = types.iloc[WEEK:]
    off = (types["day_off"] + types["regional"] / 2).to_numpy()
    columns = [
        *np.eye(WEEK)[:, today["weekday"].to_numpy(dtype=int)],
        *(off[WEEK - lag : len(off) - lag] for lag in (0, 1, 2, WEEK)),
        *today[["holiday", "bridge", "year_end"]].to_numpy().T,
        types["holiday"].to_numpy()[WEEK - 1 : -1],
        *3 * festival_stages(market, days[0], days[-1]).T,  # rare but strong: shrink them less
    ]
    return [np.ones((1, 1)), *(column[:, None] for column in columns)]


def _lags(scaled: Floats) -> list[Floats]:
    """From (n, WINDOW, slots): the same slot on earlier days, and the outline of the last one."""
    last = scaled[:, -1]
    blocks = last.reshape(len(last), 8, -1).mean(axis=2)
    return [
        *(scaled[:, -lag] for lag in (1, 2, 3, WEEK, WEEK + 1, 2 * WEEK)),
        scaled[:, -WEEK:].mean(axis=1),
        *(scaled[:, -lag].mean(axis=1, keepdims=True) for lag in (2, WEEK, WEEK + 1)),
        last[:, -1:],
        *blocks.T[..., None],
    ]


def _changes(windows: Floats) -> list[Floats]:
    """How the last of (n, days, slots) differs from the day and the week before."""
    last = windows[:, -1]
    earlier = windows[:, -2], windows[:, -WEEK - 1], windows[:, -WEEK - 1 : -1].mean(axis=1)
    return [last - other for other in earlier]


class Inputs:
    """Features of the series that a market has when the model is fitted.

    Another series enters by its changes only, so that one which is missing reads as no change.
    """

    def __init__(self, known: History, target: str, days: Sequence[date]) -> None:
        self.target = target
        self.least_spread = spread_of(known, target, days) / 20
        self.forecasts = {
            name: spread_of(known, name, days)
            for name in sorted(known.series)
            if name.endswith("_forecast")
        }
        weather = WEATHER if target == "load" else ()
        self.weather = {
            name: spread_of(known, name, days) for name in weather if name in known.series
        }

    def scale(self, windows: Floats) -> Scale:
        return Scale.of(windows, self.least_spread)

    def features(self, known: History, days: Sequence[date], windows: Floats) -> Floats:
        """(n, slots, features), given the target's own `windows`; NaN where those are."""
        scale = self.scale(windows)
        flat = scale.forward(windows.reshape(len(days), -1))
        columns = calendar(known.market, days) + _lags(flat.reshape(windows.shape))
        others = [column for name in self.forecasts for column in self._ahead(known, name, days)]
        others += [column for name in self.weather for column in self._observed(known, name, days)]
        if f"{self.target}_forecast" in self.forecasts:
            others += self._against_operator(known, days, windows)
        columns += [np.nan_to_num(column) for column in others]
        return as_columns(columns, len(days), known.slots)

    def report(self, known: History, day: date) -> dict[str, tuple[str, ...]]:
        """The series that were used for `day`, and those that would have been if known."""
        present = [n for n in self.forecasts if np.isfinite(known.seen(n, day, day)).any()]
        present += [n for n in self.weather if np.isfinite(known.window(n, day, 2)).any()]
        wanted = dict.fromkeys([*USUAL_INPUTS[self.target], *self.forecasts, *self.weather])
        lacked = tuple(name for name in wanted if name not in present)
        return {"inputs": (self.target, *present), "lacked": lacked}

    def _through(self, known: History, name: str, days: Sequence[date]) -> Floats:
        """A forecast series' windows, ending with the day to forecast."""
        return completed(known.windows(name, days[0], days[-1], WINDOW - 1))

    def _ahead(self, known: History, name: str, days: Sequence[date]) -> list[Floats]:
        changes = _changes(self._through(known, name, days) / self.forecasts[name])
        means = [change.mean(axis=1, keepdims=True) for change in changes]
        return [np.arcsinh(column) for column in changes + means]

    def _observed(self, known: History, name: str, days: Sequence[date]) -> list[Floats]:
        daily = before(known, [name], days).mean(axis=2, keepdims=True)
        parts = [daily]
        if name == "temperature":
            parts = [np.maximum(HEATING_BELOW - daily, 0), np.maximum(daily - COOLING_ABOVE, 0)]
        return [np.arcsinh(4 * c / self.weather[name]) / 2 for p in parts for c in _changes(p)]

    def _against_operator(
        self, known: History, days: Sequence[date], windows: Floats
    ) -> list[Floats]:
        """Someone else's forecast of the target, less its error on recent days."""
        theirs = self._through(known, f"{self.target}_forecast", days)
        errors = windows[:, 1:] - theirs[:, :-1]
        recent = errors[:, -2], errors[:, -WEEK - 1 : -1].mean(axis=1)
        scale = self.scale(windows)
        usual = scale.forward(windows[:, -WEEK])
        return [scale.forward(theirs[:, -1] + error) - usual for error in recent]
