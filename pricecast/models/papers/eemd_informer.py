"""Price and load from MIC selection, EEMD and an Informer per component (Xu, Li and Cui)."""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from ...arrays import Flags, Floats
from ...data.history import History
from ...errors import PricecastError
from ...insight import Insight
from ..protocol import Prediction
from .decomposition.emd import Eemd
from .design import paper_defaults
from .inputs import candidates, used_and_lacked
from .networks.informer import Informer
from .networks.sequences import SequenceMaker
from .networks.summed import SummedNetworks
from .networks.training import NetworkSettings
from .selection import select
from .windows import Components, training_days

PAPER_INPUTS = {"price": ("load", "thermal", "clean", "storage_charge"), "load": ()}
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


@paper_defaults(patience=6, learning_rate=5e-3, annealed=True)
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
        self.check(imfs=1, noise=0, trials=1, short_history_trials=1, most_selected=0, heads=1)
        if self.width < 2 or self.width % 2 or self.width % self.heads:
            raise PricecastError(
                f"width cannot be {self.width}. It must be even, and a multiple of heads."
            )
        self.components = Components(Eemd(self.imfs, self.trials, self.noise), self.days_read)

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        trials = self.short_history_trials if len(days) < SHORT_HISTORY else self.trials
        if (method := Eemd(self.imfs, trials, self.noise)) != self.components.method:
            self.components = Components(method, self.days_read)
        found = candidates(known, self.target, day)
        relevances = select(known, self.target, day, found, self.strong_mic, self.most_selected)
        selected = {each.name: found[each.name] for each in relevances if each.kept}
        # In a market with price and load, the networks learn the other beside the target.
        outputs = [self.target, *(name for name in known.targets if name != self.target)]
        maker = SequenceMaker(known, days, self.components, outputs, list(selected.values()))
        network = partial(Informer, width=self.width, heads=self.heads)
        self.trained = SummedNetworks(known, days, maker, network, self)
        self.relevances, self.selected = relevances, selected
        self.kept = filter_imfs(*self.trained.validation)

    def refresh(self, known: History, day: date) -> None:
        self.trained.refresh(known.hourly(), day)

    def predict(self, known: History, day: date) -> Prediction:
        known = known.hourly()
        point = self.trained.forecast(known, [day], self.kept)[self.target][0]
        components = self.trained.components_read(known, day, self.kept)
        report = self.trained.report(known, day)
        used, missing = used_and_lacked(known, day, self.selected.items())
        had = {name.split("_")[0] for name in (self.target, *(r.name for r in self.relevances))}
        absent = [name for name in PAPER_INPUTS[self.target] if name.split("_")[0] not in had]
        details = {
            "inputs": tuple(dict.fromkeys([*report["inputs"], *used])),
            "lacked": tuple(dict.fromkeys([*report["lacked"], *missing, *absent])),
            "components": tuple(each.name for each in components if each.kept),
        }
        insight = Insight(components, self.relevances, self.strong_mic)
        return Prediction(point, details=details, insight=insight)
