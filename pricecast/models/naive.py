"""The same hours of the last like day."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..data.day_types import day_types
from ..data.history import History
from ..errors import NotEnoughHistory
from ..features.drivers import choose_inputs
from ..features.early_price import early_windows
from ..features.filling import carried_forward
from ..features.lags import lag
from ..phrases import Phrase
from .protocol import Prediction


@dataclass(eq=False)
class Naive:
    """Yesterday's price, or last week's for a day unlike yesterday; last week's load.

    Where an early price is known for the day, it is that.
    """

    target: str
    retrain_days: int = 7
    reach_days: int = 366  # how far back it looks when the last two weeks are empty

    def fit(self, known: History, day: date) -> None:
        self._last_like_day(known, day)

    def refresh(self, known: History, day: date) -> None:
        """There is nothing to learn."""

    def predict(self, known: History, day: date) -> Prediction:
        inputs = choose_inputs(known, self.target, day)
        if inputs.early_prices:
            early = lag(early_windows(known.hourly(), inputs, day, day), 0)[0]
            if np.isnan(early).any():
                raise NotEnoughHistory(Phrase("the early price has not arrived"))
            return Prediction(early, details={"inputs": inputs.early_prices})
        return self._last_like_day(known, day)

    def _last_like_day(self, known: History, day: date) -> Prediction:
        past = known.window(self.target, day, 14)
        if np.isnan(past).all():
            past = known.window(self.target, day, self.reach_days)
        if np.isnan(past).all():
            raise NotEnoughHistory(
                Phrase(
                    "no {series} is known for the {days} days before {day}",
                    series=self.target,
                    days=self.reach_days,
                    day=day,
                )
            )
        off = day_types(known.market, day - timedelta(days=1), day)["day_off"].to_numpy()
        like_yesterday = self.target == "price" and known.lead == 1 and not off.any()
        days_back = 1 if like_yesterday else known.week_lag
        if self.target == "load" and days_back == 1:
            days_back += 7  # the day of issue is not over yet
        point = carried_forward(past[None])[0, -days_back]
        return Prediction(point, details={"inputs": (self.target,)})
