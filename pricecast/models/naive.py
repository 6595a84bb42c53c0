"""The same hours of the last like day."""

from datetime import date, timedelta

import numpy as np

from ..data.day_types import day_types
from ..data.history import History
from ..errors import NotEnoughHistory
from ..features.filling import carried_forward
from .protocol import Prediction

REACH_DAYS = 366


class Naive:
    """Yesterday's price, or last week's for a day unlike yesterday; last week's load."""

    retrain_days = 7

    def __init__(self, target: str) -> None:
        self.target = target

    def fit(self, known: History, day: date) -> None:
        self.predict(known, day)

    def refresh(self, known: History, day: date) -> None:
        """There is nothing to learn."""

    def predict(self, known: History, day: date) -> Prediction:
        past = known.window(self.target, day, 14)
        if np.isnan(past).all():
            past = known.window(self.target, day, REACH_DAYS)
        if np.isnan(past).all():
            raise NotEnoughHistory(f"no {self.target} is known for the year before {day}")
        off = day_types(known.market, day - timedelta(days=1), day)["day_off"].to_numpy()
        like_yesterday = self.target == "price" and not off.any()
        point = carried_forward(past[None])[0, -1 if like_yesterday else -7]
        return Prediction(point, details={"inputs": (self.target,)})
