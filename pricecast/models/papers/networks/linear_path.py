"""The hybrid design's ridge regressions, whose forecast the networks correct."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from ....arrays import Floats
from ....data.history import History
from ....market import ONE_DAY
from ..features import LinearFeatures
from ..ridge import HourlyRidge
from ..windows import days_since
from .sequences import Sequences


class LinearPath:
    """A ridge for each output. `data` always has a row for each of `days`, as it was made."""

    def __init__(
        self, known: History, days: Sequence[date], outputs: Sequence[str], penalty: float
    ) -> None:
        self.outputs, self.penalty = outputs, penalty
        self.features = [LinearFeatures(known, target, days) for target in outputs]
        self.ridges: dict[int, HourlyRidge] = {}
        self.learned = [date.min for _ in outputs]

    def columns(self, known: History, days: Sequence[date], data: Sequences) -> list[Floats]:
        """Each output's (n, 24, features), which end with yesterday's components."""
        found = []
        for k, features in enumerate(self.features):
            yesterday = data.base[..., k].mT
            closing = np.repeat(yesterday[:, -1:], 24, axis=1)
            found.append(np.concatenate([features.of(known, days)[1], yesterday, closing], axis=2))
        return found

    def learn(
        self, known: History, days: Sequence[date], data: Sequences, columns: list[Floats]
    ) -> None:
        """Each ridge takes in those of `days` that are new to it. Load ends later than price."""
        for k, features in enumerate(columns):
            if k not in self.ridges:
                self.ridges[k] = HourlyRidge(features.shape[2], data.base.shape[1], self.penalty)
            learned = max(self.learned[k], days[0] - ONE_DAY)
            if new := days_since(known, self.outputs[k], learned, days[-1] + ONE_DAY):
                rows = slice(days.index(new[0]), days.index(new[-1]) + 1)
                self.ridges[k].learn(features[rows], data.targets[rows, ..., k].mT)
                self.learned[k] = new[-1]

    def beneath(self, data: Sequences, columns: list[Floats]) -> Sequences:
        """The networks then start from its forecast, and read its features."""
        base = [self.ridges[k].predict(features).mT for k, features in enumerate(columns)]
        shape = *data.base.shape[:3], columns[0].shape[2]
        ahead = np.broadcast_to(columns[0][:, None], shape)
        return replace(data, ahead=ahead, base=np.stack(base, axis=3))
