"""BiLSTM, CNN-BiLSTM and attention, with no decomposition, EMD and VMD."""

import torch
from torch import nn

from benchmarks.markets import PJM_2016, SPAIN
from pricecast.models.papers.decomposition.emd import Emd
from pricecast.models.papers.decomposition.vmd import Vmd
from pricecast.models.papers.networks.bilstm import CnnBilstmAttention

from .variants import PaperDesign, splits, undivided, with_linear_path


class CnnBilstm(CnnBilstmAttention):
    def attend(self, queries, states):
        """No attention: every hour gets the state in which each direction ended."""
        forwards, backwards = states.chunk(2, dim=2)
        return torch.cat([forwards[:, -1:], backwards[:, :1]], dim=2).expand_as(queries)


class Bilstm(CnnBilstm):
    def __init__(self, hours, channels, features, outputs):
        super().__init__(hours, channels, features, outputs)
        self.convolve = nn.Identity()
        self.bilstm = nn.LSTM(
            channels, self.bilstm.hidden_size, batch_first=True, bidirectional=True
        )


NETWORKS = {"BiLSTM": Bilstm, "CNN-BiLSTM": CnnBilstm, "with attention": CnnBilstmAttention}


def rows():
    choices = {"none": undivided()}
    for name, method in ("EMD", Emd()), ("VMD", Vmd()):
        choices |= {f"{name}, {split}": parts for split, parts in splits(method, PJM_2016).items()}
    for split, components in choices.items():
        design = PaperDesign(PJM_2016, components)
        for name, network in NETWORKS.items():
            summed = design.each(network).sum(axis=0)
            yield {"data": PJM_2016.file, "model": name, "split": split, **design.errors(summed)}
    for case in PJM_2016, SPAIN:
        for row in with_linear_path(case, Vmd(), CnnBilstmAttention):
            yield {"data": case.file, **row}
