"""Price and load from MIC selection, EEMD and an Informer per component (Xu, Li and Cui)."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from ...arrays import Flags, Floats
from ...data.history import History
from ..protocol import Prediction
from .decomposition.emd import Eemd
from .networks.hybrid import Hybrid, SequenceMaker
from .networks.informer import Informer
from .networks.training import NetworkSettings
from .selection import candidates, select
from .windows import Components, training_days

PAPER_INPUTS = ("load", "thermal", "clean", "storage_charge")
CLEAR_GAIN = 0.02  # a smaller fall in the validation error may be chance
SHORT_HISTORY = 120  # days


def filter_imfs(actual: Floats, forecast: Floats) -> Flags:
    """Which of (n, components, 24) to keep: IMFs go, worst first, while the sum clearly gains."""
    total = actual.sum(axis=1)

    def error(kept: Flags) -> float:
        return float(np.nansum(np.abs(forecast[:, kept].sum(axis=1) - total)))

    places = np.arange(forecast.shape[1])
    kept = np.full(len(places), True)
    while fewer := [kept & (places != imf) for imf in places[:-1] if kept[imf]]:
        best = min(fewer, key=error)
        if error(best) >= (1 - CLEAR_GAIN) * error(kept):
            break
        kept = best
    return kept


@dataclass
class EemdInformer(NetworkSettings):
    target: str
    imfs: int = Eemd.imfs
    noise: float = Eemd.noise
    trials: int = Eemd.trials
    short_history_trials: int = 2  # such a history is refitted often and teaches little
    strong_mic: float = 0.6
    most_selected: int = 4  # each costs an EEMD for every day of history
    width: int = 16
    heads: int = 2
    retrain_days = 28

    def __post_init__(self) -> None:
        self.components = Components(Eemd(self.imfs, self.trials, self.noise), self.days_read)

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        trials = self.short_history_trials if len(days) < SHORT_HISTORY else self.trials
        if (method := Eemd(self.imfs, trials, self.noise)) != self.components.method:
            self.components = Components(method, self.days_read)
        selected = select(known, self.target, day, self.strong_mic, self.most_selected)
        # In a market with price and load, the networks learn the other beside the target.
        outputs = [self.target, *(name for name in known.targets if name != self.target)]
        channels = [(self.target,), *selected.values()]
        maker = SequenceMaker(known, days, self.components, outputs, channels)
        network = partial(Informer, width=self.width, heads=self.heads)
        self.trained = Hybrid(known, days, maker, network, self)
        self.selected, self.kept = selected, filter_imfs(*self.trained.validation)

    def refresh(self, known: History, day: date) -> None:
        self.trained.refresh(known.hourly(), day)

    def predict(self, known: History, day: date) -> Prediction:
        report = self.trained.maker.features[0].report(known, day)
        missing = [
            name
            for name, series in self.selected.items()
            if np.isnan([known.window(one, day, self.days_read) for one in series]).all()
        ]
        had = {self.target, *candidates(known.series, self.target)}
        absent = [name for name in PAPER_INPUTS if name not in had]
        inputs = [*report["inputs"], *(name for name in self.selected if name not in missing)]
        kept = zip(self.components.names, self.kept, strict=True)
        details = {
            "inputs": tuple(dict.fromkeys(inputs)),
            "lacked": tuple(dict.fromkeys([*report["lacked"], *missing, *absent])),
            "components": tuple(name for name, keep in kept if keep),
        }
        point = self.trained.forecast(known.hourly(), [day], self.kept)[self.target][0]
        return Prediction(point, details=details)
