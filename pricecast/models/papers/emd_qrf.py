"""Load quantiles from EMD and a quantile regression forest per component (Yin and others)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...data.history import History
from ..protocol import Prediction
from .decomposition.emd import Emd
from .features import LinearFeatures, as_columns, daily_mean, day_of_year
from .forests import ComponentForests, ForestData, ForestSettings
from .windows import WEEK, Components, Scale, days_ago, days_since, training_days, windows_before


@dataclass
class EmdQrf(ForestSettings):
    """The forests are grown in `fit`; `refresh` moves the linear path beneath them."""

    target: str
    retrain_days = 28

    def __post_init__(self) -> None:
        self.components = Components(Emd(), days=1)

    def fit(self, known: History, day: date) -> None:
        days = training_days(known, self.target, day, self.most_days)
        self.features = LinearFeatures(known, self.target, days)
        with self.components.renewed():
            data = self.training_data(known, days)
        self.forests, self.learned = ComponentForests(data, self), days[-1]
        every_fourth_week = np.arange(len(days))[::-1] // WEEK % 4 == 0
        self.forests.tune(data, every_fourth_week)

    def refresh(self, known: History, day: date) -> None:
        if days := days_since(known, self.target, self.learned, day):
            data = self.training_data(known, days)
            self.forests.ridge.learn(data.linear, data.targets)
            self.learned = days[-1]

    def predict(self, known: History, day: date) -> Prediction:
        scale, data = self.inputs(known, [day])
        scale.require_recent(self.target)
        point, quantiles = self.forests.predict(data)
        details = self.features.report(known, day) | {"components": self.components.names}
        return Prediction(scale.inverse(point)[0], scale.inverse(quantiles[0]), details)

    def training_data(self, known: History, days: Sequence[date]) -> ForestData:
        scale, data = self.inputs(known, days)
        return replace(data, targets=scale.shares(self.components.on(known, self.target, days)).mT)

    def inputs(self, known: History, days: Sequence[date]) -> tuple[Scale, ForestData]:
        scale, linear = self.features.of(known, days)
        past = scale.shares(self.components.before(known, [self.target], days)).mT
        weather = [windows_before(known, [name], days) for name in self.features.weather]
        by_day = [day_of_year(days), scale.spread, *(daily_mean(days_ago(w, 1)) for w in weather)]
        nonlinear = np.concatenate([past, as_columns(by_day, len(days), known.slots)], axis=2)
        return scale, ForestData(linear, nonlinear, np.full_like(past, np.nan))
