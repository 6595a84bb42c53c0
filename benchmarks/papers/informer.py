"""Experiments A and B0 to B3, the IMF filter and the two LSTMs, on Spanish prices."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import torch
from torch import nn

from benchmarks.markets import SPAIN
from pricecast.models.papers.decomposition.emd import Eemd
from pricecast.models.papers.eemd_informer import EemdInformer, filter_imfs
from pricecast.models.papers.inputs import candidates
from pricecast.models.papers.networks.informer import Informer
from pricecast.models.papers.networks.sequences import SequenceMaker
from pricecast.models.papers.networks.training import ComponentNetworks
from pricecast.models.papers.selection import select
from pricecast.models.papers.windows import Components, training_days

from .scores import errors
from .variants import LOOK_AHEAD, PAST_ONLY, SPAINS, Experiment, Undivided

PAPER = EemdInformer("price", design="paper")
# An LSTM's epoch is cheap, and it needs many.
LONG_TRAINING = replace(PAPER, epochs=100, patience=30)
HIDDEN = 32
DROPPED = {"B0": [], "B2": [1, 4], "B3": [4]}  # IMFs, counted from 0


def _merged(parts):
    first, *others, residue = parts
    return np.array([first, sum(others), residue])


class MergedComponents(Components):
    """From the windows that B0 has already decomposed."""

    def split(self, windows):
        parts = Components(Eemd(), self.days).split(windows)
        return _merged(parts.swapaxes(0, 1)).swapaxes(0, 1)


@dataclass(frozen=True)
class MergedEemd:
    """B1: the first IMF, the others as one, and the residue."""

    names = ("imf1", "merged", "residue")
    components = MergedComponents

    def __call__(self, signal, slots):
        return _merged(Eemd()(signal, slots))


class DirectLstm(nn.Module):
    """Yesterday's 24 prices in, tomorrow's 24 out of one dense layer."""

    def __init__(self, hours, channels, features, outputs):
        super().__init__()
        self.lstm = nn.LSTM(1, HIDDEN, batch_first=True)
        self.head = nn.Linear(HIDDEN, 24)

    def forward(self, past, ahead, stamps):
        return self.head(self.lstm(past[:, -24:])[0][:, -1])[..., None]


class OneStepLstm(DirectLstm):
    """Forecasts each hour from the hours before it. `ahead` holds the day's own prices."""

    def __init__(self, *sizes):
        super().__init__(*sizes)
        self.head = nn.Linear(HIDDEN, 1)

    def forward(self, past, ahead, stamps):
        return self.head(self.lstm(torch.cat([past[:, -24:], ahead[:, :-1]], dim=1))[0][:, -24:])


def recursive_lstm(case):
    """Trained on true prices; each forecast hour is then fed back for the next."""
    known = case.before_test
    days = training_days(known, "price", case.first, PAPER.most_days)
    maker = SequenceMaker(known, days, Components(Undivided(), PAPER.days_read), ["price"])
    data, (test, (scale,)) = maker.training_data(known, days), maker.inputs(case.hourly, case.days)
    taught = replace(data, ahead=data.targets)
    networks = ComponentNetworks(OneStepLstm, taught, LONG_TRAINING)
    networks.fit(taught[: -PAPER.validation_days], taught[-PAPER.validation_days :])
    forecast = test.base
    for _ in range(24):
        forecast = networks.predict(replace(test, ahead=forecast))
    return errors(scale.inverse(forecast[:, 0, :, 0]), case.actual())


def price_alone(case=SPAIN):
    yield {"model": "recursive LSTM, price alone", **recursive_lstm(case)}
    direct = Experiment(case, LONG_TRAINING, DirectLstm, Undivided())
    yield {"model": "direct LSTM, price alone", **direct.errors()}
    yield {"model": "A, price alone", **Experiment(case, PAPER, Informer, Undivided()).errors()}


@cache
def selected(forecasts):
    case = SPAINS[forecasts]
    found = candidates(case.before_test, "price", case.first)
    relevances = select(case.before_test, "price", case.first, found)
    return {each.name: found[each.name] for each in relevances if each.kept}


def with_inputs(name, method, split=PAST_ONLY, forecasts="with"):
    inputs = selected(forecasts)
    made = Experiment(SPAINS[forecasts], PAPER, Informer, method, split, [*inputs.values()], True)
    row = {"split": split, "wind and solar forecasts": forecasts, "inputs": " ".join(inputs)}
    if name != "B0":
        yield {"model": name, **row, **made.errors()}
        return
    # The same networks throughout, so that the rows differ by the filter alone.
    places = np.arange(len(method.names))
    filters = {name: ~np.isin(places, dropped) for name, dropped in DROPPED.items()}
    filters["filtered on validation days"] = filter_imfs(*made.trained.validation)
    for name, kept in filters.items():
        yield {"model": name, **row, **made.errors(kept), "dropped": int((~kept).sum())}


PARTS = {
    "price-alone": price_alone,
    "A": partial(with_inputs, "A", Undivided()),
    "A-without": partial(with_inputs, "A", Undivided(), forecasts="without"),
    "B": partial(with_inputs, "B0", Eemd()),
    "B-without": partial(with_inputs, "B0", Eemd(), forecasts="without"),
    "B-look-ahead": partial(with_inputs, "B0", Eemd(), LOOK_AHEAD),
    "B1": partial(with_inputs, "B1", MergedEemd()),
    "B1-look-ahead": partial(with_inputs, "B1", MergedEemd(), LOOK_AHEAD),
}
