"""The load of the next 30 days: `emd_qrf` with inputs that reach that far."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.history import History
from ..data.left_out import left_out
from ..data.readings import Data
from ..errors import NotEnoughHistory, PricecastError
from ..market import Market, days_between
from ..models.papers.decomposition.emd import Emd
from ..models.papers.forests import ComponentForests, ForestSettings
from ..models.papers.windows import FEWEST_DAYS, WEEK, Components, training_days
from ..results import Forecast
from ..threads import one_thread
from .seasonal import HORIZON, LEADS_A_DAY, YEAR, OutlookFeatures, SeasonalProfile, ended_days

MODEL = "emd_qrf"
RETRAIN_DAYS = 28


@dataclass(kw_only=True)
class OutlookModel(ForestSettings):
    """Reads hourly history, and forecasts hourly means."""

    most_days: int = 3 * YEAR
    half_life: float = 2 * YEAR * LEADS_A_DAY

    def __post_init__(self) -> None:
        self.components = Components(Emd(), days=1)

    def fit(self, known: History, day: date) -> None:
        days = training_days(known, "load", day, self.most_days)
        # Errors last for weeks, so days are held out in blocks, and from the profile too.
        block = np.clip(len(days) // 12, 1, 2 * WEEK)
        held_out = np.arange(len(days))[::-1] // block % 3 == 0
        profile = SeasonalProfile(known, days, np.zeros_like(held_out))
        tuning_profile = SeasonalProfile(known, days, held_out)
        with self.components.renewed():
            data = OutlookFeatures(known, days, profile, self.components).training_data()
            tuning = OutlookFeatures(known, days, tuning_profile, self.components).training_data()
        self.forests, self.profile = ComponentForests(data, self), profile
        self.forests.tune(tuning, np.repeat(held_out, LEADS_A_DAY))

    def predict(self, known: History, day: date) -> tuple[Floats, Floats]:
        """The point forecast (HORIZON, 24) and its quantiles (HORIZON, 24, 99)."""
        scale, data = OutlookFeatures(known, [day], self.profile, self.components).inputs()
        scale.require_recent("load")
        point, quantiles = self.forests.predict(data)
        return scale.inverse(point), np.moveaxis(scale.inverse(np.moveaxis(quantiles, 2, 0)), 0, 2)


class Outlook:
    """Call `step` once a night. It pickles, and retrains itself when that is due."""

    def __init__(self) -> None:
        self._model = OutlookModel()
        self._market: Market | None = None
        self._fitted = self._due = date.min

    def step(self, history: History, day: date) -> Forecast:
        """The 30 days that start with `day`, from what was known at its training time."""
        market = history.market
        known = history.as_of(market.train_at(day))
        with one_thread():
            if market != self._market or not self._fitted <= day < self._due:
                self._model.fit(known.hourly(), day)
                lasts = min(max((day - known.first_day).days // 4, WEEK), RETRAIN_DAYS)
                self._market, self._fitted, self._due = market, day, day + timedelta(days=lasts)
            point, quantiles = self._model.predict(known.hourly(), day)

        recent = ended_days(known, "load", day, day)[0]
        # Within an hour, load follows the shape of the last two weeks.
        by_hour = recent.mean(axis=0).reshape(24, -1)
        shape = (by_hour - by_hour.mean(axis=1, keepdims=True)).ravel()
        times = market.intervals(day, day + timedelta(days=HORIZON - 1))
        midnights = times.tz_convert(market.timezone).tz_localize(None).normalize()
        lead, slot = (midnights - pd.Timestamp(day)).days.to_numpy(), market.slots_of(times)
        hour = slot * 24 // market.slots
        lowest = 0 if recent.min() >= 0 else -np.inf
        weather = np.isfinite(known.window("temperature", day, WEEK)).any()
        details = {
            "inputs": ("load", "temperature") if weather else ("load",),
            "lacked": () if weather else ("temperature",),
            "components": self._model.components.names,
        }
        return Forecast(
            target="load",
            model=MODEL,
            times=times,
            point=np.maximum(point[lead, hour] + shape[slot], lowest),
            quantiles=np.maximum(quantiles[lead, hour] + shape[slot, None], lowest),
            details={MODEL: details},
        )


def backtest_outlook(
    market: Market,
    table: Data,
    first: date,
    last: date,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Each day from `first` to `last` as it was forecast 30 days ahead, on an outlook's last day.

    The columns are those of `pricecast.backtest`.
    """
    if first > last:
        raise PricecastError(f"The first day ({first}) is after the last ({last}). Swap them.")
    history, outlook = History(market, table), Outlook()
    frames: list[pd.DataFrame] = []
    skipped = []
    days = days_between(first, last)
    for done, day in enumerate(days, start=1):
        try:
            forecast = outlook.step(history, day - timedelta(days=HORIZON - 1))
        except NotEnoughHistory as error:  # later on, this is a long gap in the load: skip it
            if not frames:
                raise NotEnoughHistory(
                    f"Scoring {day} needs {FEWEST_DAYS} days of load that end about {HORIZON} "
                    "days before it. Start later, or add older data."
                ) from error
            skipped.append(day)
        else:
            frames.append(forecast.to_frame().loc[market.moment(day) :].copy())
        if progress:
            progress(done, len(days))
    frame = pd.concat(frames)
    frame.insert(0, "actual", history.actuals("load", pd.DatetimeIndex(frame.index)))
    frame.attrs["left_out"] = left_out(frame, history, "load", skipped)
    return frame
