"""The load by its season: the linear path of the 30-day outlook, for the days before that."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ...data.history import History
from ...market import PRICE_LEADS
from ..protocol import Prediction
from .ridge import HourlyRidge
from .seasonal import LEADS_A_DAY, YEAR, ProfileFeatures, SeasonalProfile, from_tomorrow
from .windows import training_days


@dataclass(eq=False)
class SeasonalLoad:
    """It remembers last year, which the other members' six weeks do not show."""

    target: str
    retrain_days: int = 28
    most_days: int = 3 * YEAR

    def fit(self, known: History, day: date) -> None:
        known, tomorrow = from_tomorrow(known, day)
        days = training_days(known, "load", tomorrow, self.most_days)
        self._profile = SeasonalProfile(known, days, np.zeros(len(days), bool))
        features = ProfileFeatures(known, days, self._profile)
        starts, leads = features.examples(PRICE_LEADS)
        scale, inputs = features.linear(starts, leads)
        actual = known.actual_days("load", days[0], days[-1])[starts + leads]
        self._ridge = HourlyRidge(inputs.shape[2], 1, penalty=1, half_life=2 * YEAR * LEADS_A_DAY)
        self._ridge.learn(inputs, scale.forward(actual)[..., None])

    def refresh(self, known: History, day: date) -> None:
        """The newest days reach it through its inputs."""

    def predict(self, known: History, day: date) -> Prediction:
        leads = np.array([known.lead - 1])
        known, tomorrow = from_tomorrow(known, day)
        scale, inputs = ProfileFeatures(known, [tomorrow], self._profile).linear(0 * leads, leads)
        point = scale.inverse(self._ridge.predict(inputs)[..., 0])[0]
        return Prediction(point, details={"inputs": ("load",)})
