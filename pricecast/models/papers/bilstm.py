"""The CNN-BiLSTM-attention network of Liu and Yang."""

import math

import torch
from torch import Tensor, nn

FILTERS = 16
HIDDEN = 12
POOL = 3


class CnnBilstmAttention(nn.Module):
    def __init__(self, hours: int, channels: int, features: int, outputs: int) -> None:
        super().__init__()
        self.convolve = nn.Sequential(
            nn.Conv1d(channels, FILTERS, 3, padding=1), nn.ReLU(), nn.MaxPool1d(POOL)
        )
        self.bilstm = nn.LSTM(FILTERS, HIDDEN, batch_first=True, bidirectional=True)
        # Each hour to forecast asks its own question of the past, from what is known about it.
        self.hours = nn.Parameter(torch.randn(24, 2 * HIDDEN) / 2)
        self.ask = nn.Linear(features, 2 * HIDDEN)
        self.dense = nn.Sequential(nn.Linear(4 * HIDDEN, 2 * HIDDEN), nn.ReLU())
        self.head = nn.Linear(2 * HIDDEN, outputs)

    def attend(self, queries: Tensor, states: Tensor) -> Tensor:
        return (queries @ states.mT / math.sqrt(states.shape[2])).softmax(dim=2) @ states

    def forward(self, past: Tensor, ahead: Tensor, stamps: Tensor) -> Tensor:
        states, _ = self.bilstm(self.convolve(past.mT).mT)
        queries = self.hours + self.ask(ahead)
        context = self.attend(queries, states)
        forecast: Tensor = self.head(self.dense(torch.cat([context, queries], dim=2)))
        return forecast
