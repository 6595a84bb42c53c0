"""Prices from VMD and a CNN-BiLSTM with attention for each mode (Liu and Yang)."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from ...data.history import History
from ..protocol import Prediction
from .decomposition.vmd import Vmd
from .networks.bilstm import CnnBilstmAttention
from .networks.hybrid import Hybrid, SequenceMaker
from .networks.training import NetworkSettings
from .windows import Components, training_days


@dataclass
class VmdCnnBilstm(NetworkSettings):
    target: str
    modes: tuple[float, ...] = Vmd.cycles_a_day  # where each starts, in cycles a day
    alpha: float = Vmd.alpha
    filters: int = 16
    units: int = 12
    retrain_days = 28

    def __post_init__(self) -> None:
        self.components = Components(Vmd(self.modes, self.alpha), self.days_read)

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        maker = SequenceMaker(known, days, self.components, [self.target], [[self.target]])
        network = partial(CnnBilstmAttention, filters=self.filters, units=self.units)
        self.trained = Hybrid(known, days, maker, network, self)

    def refresh(self, known: History, day: date) -> None:
        self.trained.refresh(known.hourly(), day)

    def predict(self, known: History, day: date) -> Prediction:
        known, modes = known.hourly(), self.components.names
        point = self.trained.forecast(known, [day], np.full(len(modes), True))[self.target][0]
        details = self.trained.maker.features[0].report(known, day) | {"components": modes}
        return Prediction(point, details=details)
