"""BiLSTM, CNN-BiLSTM and attention, with no decomposition, EMD and VMD."""

from functools import partial

import torch
from torch import nn

from benchmarks.markets import PJM_2016
from pricecast.models.papers.decomposition.emd import Emd
from pricecast.models.papers.networks.bilstm import CnnBilstmAttention
from pricecast.models.papers.vmd_cnn_bilstm import VmdCnnBilstm

from .variants import LOOK_AHEAD, PAST_ONLY, Experiment, Undivided

PAPER = VmdCnnBilstm("price", design="paper")
METHODS = {"none": Undivided(), "EMD": Emd(), "VMD": PAPER.components.method}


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


def rows(case):
    """The paper's two tables: the networks on the whole price, then the last on its components."""
    choices = [(name, "none", PAST_ONLY) for name in NETWORKS]
    choices += [
        ("with attention", method, split)
        for method in ("EMD", "VMD")
        for split in (PAST_ONLY, LOOK_AHEAD)
    ]
    for name, method, split in choices:
        scores = Experiment(case, PAPER, NETWORKS[name], METHODS[method], split).errors()
        yield {"data": case.file, "model": name, "method": method, "split": split, **scores}


PARTS = {PJM_2016.file: partial(rows, PJM_2016)}
