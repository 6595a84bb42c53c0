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
from .models.parts.almanac import YEAR, Almanac, Origins
from .models.parts.components import Components
from .models.parts.forests import Calibration, Cases, ComponentForests
from .models.parts.windows import FEWEST_DAYS, WEEK, Scale, before, require_recent, training_days
from .results import Forecast

HORIZON = 30  # days
MODEL = "emd_qrf"
MOST_DAYS = 3 * YEAR
RETRAIN_DAYS = 28
LEADS_A_DAY = 3  # each past day is learned from this many origins
HALF_LIFE = 2 * YEAR * LEADS_A_DAY  # rows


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
        weather = np.isfinite(known.window("temperature", day, WEEK)).any()
        details = {
            "inputs": ("load", "temperature") if weather else ("load",),
            "lacked": () if weather else ("temperature",),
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
        ahead = np.repeat(np.arange(len(days)), LEADS_A_DAY)
        leads = np.random.default_rng(0).integers(np.minimum(ahead + 1, HORIZON))

        def answered(almanac: Almanac) -> Cases:
            scale, cases = self._cases(Origins(known, almanac, days), ahead - leads, leads)
            targets = scale.shares(self._components.on(known, "load", days)[ahead])
            return replace(cases, targets=targets.mT)

        # Errors last for weeks, so days are held out in blocks, and from the almanac too.
        block = np.clip(len(days) // 12, 1, 2 * WEEK)
        held_out = np.arange(len(days))[::-1] // block % 3 == 0
        with self._components.cache.renewed():
            trial = answered(Almanac(known, days, left_out=held_out))
            almanac = Almanac(known, days, left_out=np.zeros_like(held_out))
            forests = ComponentForests(answered(almanac), HALF_LIFE)
        self._calibration = Calibration.of(trial, held_out[ahead], HALF_LIFE)
        self._almanac, self._forests, self._market = almanac, forests, known.market
        self._valid = day, day + timedelta(days=int(np.clip(len(days) // 4, WEEK, RETRAIN_DAYS)))

    def _predict(self, known: History, day: date) -> tuple[Floats, Floats]:
        """The point forecast (HORIZON, 24) and its quantiles (HORIZON, 24, 99)."""
        origins = Origins(known, self._almanac, [day])
        scale, cases = self._cases(origins, np.zeros(HORIZON, dtype=np.int64), np.arange(HORIZON))
        require_recent(scale, "load")
        point, quantiles = self._calibration.apply(self._forests.predict(cases))
        return scale.inverse(point), np.moveaxis(scale.inverse(np.moveaxis(quantiles, 2, 0)), 0, 2)

    def _cases(self, origins: Origins, rows: Integers, leads: Integers) -> tuple[Scale, Cases]:
        scale, linear, further = origins.features(rows, leads)
        past = scale.shares(self._components.cache.split(origins.windows)[rows]).mT
        further = np.concatenate([past, further], axis=2)
        return scale, Cases(linear, further, np.full_like(past, np.nan))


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
