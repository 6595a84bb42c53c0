"""Experiments A and B0 to B3, and the two LSTMs, on Spanish prices."""

from dataclasses import replace

import numpy as np
import torch
from torch import nn

from benchmarks.markets import SPAIN
from pricecast.models.papers.decomposition.emd import Eemd
from pricecast.models.papers.networks.informer import Informer
from pricecast.models.papers.selection import select

from .variants import PaperDesign, splits, undivided, with_linear_path

HIDDEN = 32
RESIDUE = 5
SUMMED = {"B0": [0, 1, 2, 3, 4, RESIDUE], "B2": [0, 2, 3, RESIDUE], "B3": [0, 1, 2, 3, RESIDUE]}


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


def recursive_lstm(design):
    """Trained on true prices; each forecast hour is then fed back for the next."""
    taught = replace(design.training, ahead=design.training.targets[:, 0])
    networks = design.train(OneStepLstm, taught)
    forecast = np.zeros((len(design.test), 24, 1))
    for _ in range(24):
        forecast = networks.predict(replace(design.test, ahead=forecast))[:, 0]
    return forecast[..., 0]


def rows():
    prices = PaperDesign(SPAIN, undivided())
    yield {"model": "recursive LSTM", "split": "none", **prices.errors(recursive_lstm(prices))}
    direct = prices.forecast(DirectLstm, [0])
    yield {"model": "direct LSTM", "split": "none", **prices.errors(direct)}

    selected = select(SPAIN.before_test, "price", SPAIN.first)
    series = ("price", "load"), [("price",), *selected.values()]
    design = PaperDesign(SPAIN, undivided(), *series)
    yield {"model": "A", "split": "none", **design.errors(design.forecast(Informer, [0]))}
    for split, components in splits(Eemd(), SPAIN).items():
        design = PaperDesign(SPAIN, components, *series)
        each = design.each(Informer)
        forecasts = {name: each[kept].sum(axis=0) for name, kept in SUMMED.items()}
        forecasts["B1"] = each[0] + design.forecast(Informer, [1, 2, 3, 4]) + each[RESIDUE]
        for name in sorted(forecasts):
            yield {"model": name, "split": split, **design.errors(forecasts[name])}
    yield from with_linear_path(SPAIN, Eemd(), Informer, *series)
