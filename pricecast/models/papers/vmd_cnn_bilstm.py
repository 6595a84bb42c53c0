"""Prices from VMD and a CNN-BiLSTM with attention for each mode (Liu and Yang)."""

from datetime import date

import numpy as np

from ...data.history import History
from ..protocol import Prediction
from .bilstm import CnnBilstmAttention
from .components import Components
from .decomposed import DAYS_BEFORE, MOST_DAYS, Decomposed, Sampler
from .decomposition.vmd import Vmd
from .windows import training_days


class VmdCnnBilstm:
    retrain_days = 28

    def __init__(self, target: str) -> None:
        self.target = target
        self.components = Components(Vmd(), DAYS_BEFORE)

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, MOST_DAYS)
        sampler = Sampler(known, days, self.components, [self.target], [[self.target]])
        self.trained = Decomposed(known, days, sampler, CnnBilstmAttention)

    def refresh(self, known: History, day: date) -> None:
        self.trained.refresh(known.hourly(), day)

    def predict(self, known: History, day: date) -> Prediction:
        known, modes = known.hourly(), self.components.names
        point = self.trained.forecast(known, [day], np.full(len(modes), True))[self.target][0]
        details = self.trained.sampler.inputs[0].report(known, day) | {"components": modes}
        return Prediction(point, details=details)
