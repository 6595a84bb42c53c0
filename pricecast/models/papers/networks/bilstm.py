"""The CNN-BiLSTM-attention network of Liu and Yang."""

import math

import torch
from torch import Tensor, nn

POOL = 3


class CnnBilstmAttention(nn.Module):
    def __init__(
        self,
        hours: int,
        channels: int,
        features: int,
        outputs: int,
        filters: int = 16,
        units: int = 12,
    ) -> None:
        super().__init__()
        self.convolve = nn.Sequential(
            nn.Conv1d(channels, filters, 3, padding=1), nn.ReLU(), nn.MaxPool1d(POOL)
        )
        self.bilstm = nn.LSTM(filters, units, batch_first=True, bidirectional=True)
        # Each hour to forecast has its own query, made from what is known about it.
        self.hours = nn.Parameter(torch.randn(24, 2 * units) / 2)
        self.query = nn.Linear(features, 2 * units)
        self.dense = nn.Sequential(nn.Linear(4 * units, 2 * units), nn.ReLU())
        self.head = nn.Linear(2 * units, outputs)

    def attend(self, queries: Tensor, states: Tensor) -> Tensor:
        return (queries @ states.mT / math.sqrt(states.shape[2])).softmax(dim=2) @ states

    def forward(self, past: Tensor, ahead: Tensor, stamps: Tensor) -> Tensor:
        states, _ = self.bilstm(self.convolve(past.mT).mT)
        queries = self.hours + self.query(ahead)
        context = self.attend(queries, states)
        forecast: Tensor = self.head(self.dense(torch.cat([context, queries], dim=2)))
        return forecast
