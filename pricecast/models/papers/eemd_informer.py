"""Price and load from MIC selection, EEMD and an Informer per component (Xu, Li and Cui)."""

from datetime import date

import numpy as np

from ...arrays import Flags, Floats
from ...data.history import History
from ..protocol import Prediction
from .components import Components
from .decomposed import DAYS_BEFORE, MOST_DAYS, Decomposed, Sampler
from .decomposition.emd import Eemd
from .informer import Informer
from .selection import candidates, select
from .windows import training_days

PAPER_INPUTS = ("load", "thermal", "clean", "storage_charge")
CLEAR_GAIN = 0.02  # a smaller fall in the validation error may be chance
# A short history is refitted often and teaches little, so it gets a small ensemble.
LONG_HISTORY, TRIALS, FEW_TRIALS = 120, 6, 2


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


class EemdInformer:
    retrain_days = 28

    def __init__(self, target: str) -> None:
        self.target = target
        self.components = Components(Eemd(trials=TRIALS), DAYS_BEFORE)

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, MOST_DAYS)
        method = Eemd(trials=TRIALS if len(days) >= LONG_HISTORY else FEW_TRIALS)
        if method != self.components.cache.method:
            self.components = Components(method, DAYS_BEFORE)
        selected = select(known, self.target, day)
        outputs = [self.target, *(name for name in known.targets if name != self.target)]
        channels = [(self.target,), *selected.values()]
        sampler = Sampler(known, days, self.components, outputs, channels)
        self.trained = Decomposed(known, days, sampler, Informer)
        self.selected, self.kept = selected, filter_imfs(*self.trained.validation)

    def refresh(self, known: History, day: date) -> None:
        self.trained.refresh(known.hourly(), day)

    def forecast(self, known: History, day: date) -> dict[str, Floats]:
        """The target's 24 hours, and beside them the other's, in a market with price and load."""
        outputs = self.trained.forecast(known.hourly(), [day], self.kept)
        return {name: values[0] for name, values in outputs.items()}

    def predict(self, known: History, day: date) -> Prediction:
        report = self.trained.sampler.inputs[0].report(known, day)
        silent = [
            name
            for name, series in self.selected.items()
            if np.isnan([known.window(member, day, DAYS_BEFORE) for member in series]).all()
        ]
        had = {self.target, *candidates(known.series, self.target)}
        absent = [name for name in PAPER_INPUTS if name not in had]
        inputs = [*report["inputs"], *(name for name in self.selected if name not in silent)]
        kept = zip(self.components.names, self.kept, strict=True)
        details = {
            "inputs": tuple(dict.fromkeys(inputs)),
            "lacked": tuple(dict.fromkeys([*report["lacked"], *silent, *absent])),
            "components": tuple(name for name, keep in kept if keep),
        }
        return Prediction(self.forecast(known, day)[self.target], details=details)
