"""Load quantiles from EMD and a quantile regression forest per component (Yin and others)."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ...data.history import History
from ..protocol import Prediction
from .components import Components
from .decomposition.emd import Emd
from .forests import Calibration, Cases, ComponentForests
from .inputs import Inputs, as_columns
from .windows import WEEK, Scale, before, days_since, require_recent, training_days

MOST_DAYS = 728
HALF_LIFE = 365  # days


class EmdQrf:
    """The forests are grown in `fit`; `refresh` moves the linear path beneath them."""

    retrain_days = 28

    def __init__(self, target: str) -> None:
        self.target = target
        self.components = Components(Emd(), days_before=1)

    def fit(self, known: History, day: date) -> None:
        days = training_days(known, self.target, day, MOST_DAYS)
        self.inputs = Inputs(known, self.target, days)
        with self.components.cache.renewed():
            cases = self.cases(known, days)
        every_fourth_week = np.arange(len(days))[::-1] // WEEK % 4 == 0
        self.calibration = Calibration.of(cases, every_fourth_week, HALF_LIFE)
        self.forests = ComponentForests(cases, HALF_LIFE)
        self.learned = days[-1]

    def refresh(self, known: History, day: date) -> None:
        if days := days_since(known, self.target, self.learned, day):
            cases = self.cases(known, days)
            self.forests.readout.learn(cases.linear, cases.targets)
            self.learned = days[-1]

    def predict(self, known: History, day: date) -> Prediction:
        scale, cases = self.unanswered(known, [day])
        require_recent(scale, self.target)
        point, quantiles = self.calibration.apply(self.forests.predict(cases))
        return Prediction(
            scale.inverse(point)[0],
            scale.inverse(quantiles[0]),
            self.inputs.report(known, day) | {"components": self.components.names},
        )

    def cases(self, known: History, days: Sequence[date]) -> Cases:
        scale, cases = self.unanswered(known, days)
        targets = scale.shares(self.components.on(known, self.target, days))
        return Cases(cases.linear, cases.further, targets.mT)

    def unanswered(self, known: History, days: Sequence[date]) -> tuple[Scale, Cases]:
        windows = before(known, [self.target], days)
        scale = self.inputs.scale(windows)
        past = scale.shares(self.components.before(known, [self.target], days)).mT
        season = np.array([[day.timetuple().tm_yday] for day in days], dtype=float)
        levels = [
            before(known, [name], days)[:, -1].mean(axis=1, keepdims=True)
            for name in self.inputs.weather
        ]
        further = as_columns([season, scale.spread, *levels], len(days), known.slots)
        linear = self.inputs.features(known, days, windows)
        unknown = np.full_like(past, np.nan)
        return scale, Cases(linear, np.concatenate([past, further], axis=2), unknown)
