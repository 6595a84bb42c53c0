"""The load weeks ahead: `emd_qrf` with inputs that reach that far."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ...data.history import History
from ..protocol import Prediction
from .decomposition.emd import Emd
from .forests import ComponentForests, ForestSettings
from .seasonal import LEADS_A_DAY, YEAR, OutlookFeatures, SeasonalProfile, from_tomorrow
from .windows import WEEK, Components, training_days


@dataclass(kw_only=True, eq=False)
class FarLoad(ForestSettings):
    """One fit serves every lead, which is among its inputs. It forecasts hourly means."""

    retrain_days: int = 28
    most_days: int = 3 * YEAR
    half_life: float = 2 * YEAR * LEADS_A_DAY

    def __post_init__(self) -> None:
        self.components = Components(Emd(), days=1)

    def fit(self, known: History, day: date) -> None:
        known, tomorrow = from_tomorrow(known, day)
        days = training_days(known, "load", tomorrow, self.most_days)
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

    def refresh(self, known: History, day: date) -> None:
        """The newest days reach it through its inputs."""

    def predict(self, known: History, day: date) -> Prediction:
        row = known.lead - 1
        known, tomorrow = from_tomorrow(known, day)
        scale, data = self._features(known, tomorrow).inputs(np.array([row]))
        scale.require_recent("load")
        point, quantiles = self.forests.predict(data)
        weather = np.isfinite(known.window("temperature", tomorrow, WEEK)).any()
        details = {
            "inputs": ("load", "temperature") if weather else ("load",),
            "lacked": () if weather else ("temperature",),
            "components": self.components.names,
        }
        return Prediction(scale.inverse(point)[0], scale.inverse(quantiles[0].T).T, details)

    def _features(self, known: History, tomorrow: date) -> OutlookFeatures:
        return OutlookFeatures(known, [tomorrow], self.profile, self.components)
