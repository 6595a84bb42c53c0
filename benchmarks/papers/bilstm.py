"""BiLSTM, CNN-BiLSTM and attention, with no decomposition, EMD and VMD."""

import torch
from torch import nn

from pricecast.models.papers.bilstm import HIDDEN, CnnBilstmAttention
from pricecast.models.papers.decomposition.emd import Emd
from pricecast.models.papers.decomposition.vmd import Vmd

from .common import PJM, SPAIN
from .variants import Bare, as_shipped, splits, undivided


class CnnBilstm(CnnBilstmAttention):
    def attend(self, queries, states):
        """No attention: every hour gets the state in which each direction ended."""
        ended = torch.cat([states[:, -1:, :HIDDEN], states[:, :1, HIDDEN:]], dim=2)
        return ended.expand_as(queries)


class Bilstm(CnnBilstm):
    def __init__(self, hours, channels, features, outputs):
        super().__init__(hours, channels, features, outputs)
        self.convolve = nn.Identity()
        self.bilstm = nn.LSTM(channels, HIDDEN, batch_first=True, bidirectional=True)


NETWORKS = {"BiLSTM": Bilstm, "CNN-BiLSTM": CnnBilstm, "with attention": CnnBilstmAttention}


def rows():
    choices = {"none": undivided()}
    for name, method in ("EMD", Emd()), ("VMD", Vmd()):
        choices |= {f"{name}, {split}": parts for split, parts in splits(method, PJM).items()}
    for split, components in choices.items():
        bare = Bare(PJM, components)
        for name, network in NETWORKS.items():
            summed = bare.each(network).sum(axis=0)
            yield {"data": PJM.name, "model": name, "split": split, **bare.errors(summed)}
    for experiment in PJM, SPAIN:
        for row in as_shipped(experiment, Vmd(), CnnBilstmAttention):
            yield {"data": experiment.name, **row}
