"""Prices from VMD and a CNN-BiLSTM with attention for each mode (Liu and Yang)."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from ...data.history import History
from ...errors import PricecastError
from ...insight import Insight
from ..protocol import Prediction
from .decomposition.vmd import Vmd
from .design import ABOVE_ZERO, paper_defaults
from .networks.bilstm import CnnBilstmAttention
from .networks.sequences import SequenceMaker
from .networks.summed import SummedNetworks
from .networks.training import NetworkSettings
from .windows import Components, training_days

FASTEST = 12  # cycles a day that hourly values can show


@paper_defaults(
    modes=3,
    alpha=2000,
    days_read=8,
    most_days=1092,
    epochs=20,
    patience=8,
    learning_rate=8e-3,
    annealed=True,
)
@dataclass
class VmdCnnBilstm(NetworkSettings):
    target: str
    modes: int | tuple[float, ...] = Vmd.cycles_a_day  # how many, or their cycles a day at first
    alpha: float = Vmd.alpha
    filters: int = 16
    units: int = 12
    retrain_days = 28

    def __post_init__(self) -> None:
        self.check(alpha=ABOVE_ZERO, filters=1, units=1)
        self.components = Components(Vmd(_starts(self.modes), self.alpha), self.days_read)

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        maker = SequenceMaker(known, days, self.components, [self.target])
        network = partial(CnnBilstmAttention, filters=self.filters, units=self.units)
        self.trained = SummedNetworks(known, days, maker, network, self)

    def refresh(self, known: History, day: date) -> None:
        self.trained.refresh(known.hourly(), day)

    def predict(self, known: History, day: date) -> Prediction:
        known, modes = known.hourly(), self.components.names
        every = np.full(len(modes), True)
        point = self.trained.forecast(known, [day], every)[self.target][0]
        details = self.trained.report(known, day) | {"components": modes}
        insight = Insight(self.trained.components_read(known, day, every))
        return Prediction(point, details=details, insight=insight)


def _starts(modes: int | tuple[float, ...]) -> tuple[float, ...]:
    """A number of modes start from the level and the day's first harmonics."""
    if isinstance(modes, int) and 1 <= modes <= FASTEST + 1:
        return tuple(range(modes))[::-1]
    if not isinstance(modes, int) and modes and all(0 <= cycles <= FASTEST for cycles in modes):
        return tuple(modes)
    raise PricecastError(
        f"modes cannot be {modes!r}. Give a number from 1 to {FASTEST + 1}, "
        f"or a list of cycles a day from 0 to {FASTEST}."
    )
