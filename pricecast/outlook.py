"""The load of the next 30 days: `emd_qrf` with inputs that reach that far."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from .arrays import Floats, Integers
from .decomposition.emd import Emd
from .errors import NotEnoughHistory, PricecastError
from .history import History
from .market import Market, days_between
from .models.parts.components import Components
from .models.parts.far_inputs import YEAR, Origins
from .models.parts.forests import Cases, fit_calibrated
from .models.parts.windows import FEWEST_DAYS, before, require_recent, training_days
from .results import Forecast

HORIZON = 30  # days
MODEL = "emd_qrf"
MOST_DAYS = 3 * YEAR
RETRAIN_DAYS = 28
LEADS_A_DAY = 3  # each past day is learned from this many origins
HALF_LIFE = 2 * YEAR


class Outlook:
    """Call `step` once a night. It pickles, and retrains itself when that is due."""

    def __init__(self) -> None:
        self._components = Components(Emd(), days_before=1)
        self._market: Market | None = None
        self._valid = (date.max, date.min)

    def step(self, history: History, day: date) -> Forecast:
        """The 30 days that start with `day`, from what was known at its training time."""
        market = history.market
        known = history.as_of(market.train_at(day))
        if market != self._market or not self._valid[0] <= day < self._valid[1]:
            self._fit(known.hourly(), day)
        point, quantiles = self._predict(known.hourly(), day)

        recent = before(known, ["load"], [day])[0, :-1]
        by_hour = recent.mean(axis=0).reshape(24, -1)
        shape = (by_hour - by_hour.mean(axis=1, keepdims=True)).ravel()
        times = market.intervals(day, day + timedelta(days=HORIZON - 1))
        midnights = times.tz_convert(market.timezone).tz_localize(None).normalize()
        lead, slot = (midnights - pd.Timestamp(day)).days.to_numpy(), market.slots_of(times)
        hour = slot * 24 // market.slots
        lowest = 0 if recent.min() >= 0 else -np.inf
        weather = ("temperature",)
        details = {
            "inputs": ("load", *weather) if self._weather else ("load",),
            "lacked": () if self._weather else weather,
            "components": self._components.names,
        }
        return Forecast(
            target="load",
            model=MODEL,
            times=times,
            point=np.maximum(point[lead, hour] + shape[slot], lowest),
            quantiles=np.maximum(quantiles[lead, hour] + shape[slot, None], lowest),
            details={MODEL: details},
        )

    def _fit(self, known: History, day: date) -> None:
        days = training_days(known, "load", day, MOST_DAYS)
        self._valid = (date.max, date.min)
        # With less than a year, the season cannot be told from a trend.
        self._seasonal = len(days) >= YEAR - HORIZON
        self._weather = "temperature" in known.series
        ahead = np.repeat(np.arange(len(days)), LEADS_A_DAY)
        leads = np.random.default_rng(0).integers(np.minimum(ahead + 1, HORIZON))
        origins = Origins(known, days)
        with self._components.cache.renewed():
            cases = self._cases(origins, ahead - leads, leads)
            targets = self._components.on(known, "load", days)[ahead]
        cases = replace(cases, targets=origins.scale(ahead - leads).shares(targets).mT)
        # Errors last for weeks, so days are held out in long blocks.
        block = np.clip(len(days) // 8, 1, HORIZON)
        held_out = (len(days) - 1 - ahead) // block % 3 == 0
        self._forests, self._calibration = fit_calibrated(cases, held_out, HALF_LIFE * LEADS_A_DAY)
        self._market = known.market
        self._valid = day, day + timedelta(days=int(np.clip(len(days) // 4, 7, RETRAIN_DAYS)))

    def _predict(self, known: History, day: date) -> tuple[Floats, Floats]:
        origins, rows = Origins(known, [day]), np.zeros(HORIZON, dtype=np.int64)
        scale = origins.scale(rows[:1])
        require_recent(scale, "load")
        cases = self._cases(origins, rows, np.arange(HORIZON))
        point, quantiles = self._calibration.apply(self._forests.predict(cases))
        return scale.inverse(point), scale.inverse(quantiles)

    def _cases(self, origins: Origins, rows: Integers, leads: Integers) -> Cases:
        linear, further = origins.features(rows, leads, self._seasonal, self._weather)
        past = origins.scale(rows).shares(self._components.cache.split(origins.windows)[rows]).mT
        return Cases(linear, np.concatenate([past, further], axis=2), np.full_like(past, np.nan))


def backtest_outlook(
    market: Market,
    table: pd.DataFrame,
    first: date,
    last: date,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Each day from `first` to `last` as it was forecast 30 days ahead, on an outlook's last day.

    The columns are those of `replay.backtest`.
    """
    if first > last:
        raise PricecastError(f"The first day ({first}) is after the last ({last}). Swap them.")
    history, outlook, frames = History(market, table), Outlook(), []
    days = days_between(first, last)
    for done, day in enumerate(days, start=1):
        try:
            forecast = outlook.step(history, day - timedelta(days=HORIZON - 1))
        except NotEnoughHistory as error:
            if not frames:
                raise NotEnoughHistory(
                    f"Scoring {day} needs {FEWEST_DAYS} days of load that end about {HORIZON} "
                    "days before it. Start later, or add older data."
                ) from error
        else:
            frames.append(forecast.to_frame().loc[market.moment(day) :].copy())
        if progress:
            progress(done, len(days))
    frame = pd.concat(frames)
    frame.insert(0, "actual", history.actuals("load", pd.DatetimeIndex(frame.index)))
    return frame
