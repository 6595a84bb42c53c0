"""Small quantile networks, trained side by side as one batched tensor."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from math import sqrt

import numpy as np
import torch
from scipy.special import ndtri
from torch import Tensor
from torch.nn.functional import silu, softplus
from torch.optim.adamw import adamw

from ..arrays import LEVELS
from ..data.history import History
from ..features.drivers import choose_inputs
from ..features.samples import Samples, TrainingSet, sample_of, training_set
from .protocol import Prediction

Weights = dict[str, Tensor]
LONG_DAYS = 365  # of history, beyond which it takes in two days at a time


@dataclass(eq=False)
class Network:
    """Each sums up the day, then forecasts an hour from that, its inputs and the other hours."""

    target: str
    retrain_days: int = 182
    min_days: int = 14
    networks: int = 4
    day_units: int = 64
    hour_units: int = 64
    batch_days: int = 24
    fit_steps: int = 600
    daily_steps: int = 6
    fit_rate: float = 4e-3
    daily_rate: float = 1.3e-3
    weight_decay: float = 0.4
    dropout: float = 0.3
    averaging: float = 0.035
    half_life_days: float = 500
    # The quantile levels that it learns, rising, with the median in the middle.
    knots: tuple[float, ...] = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)

    def fit(self, known: History, day: date) -> None:
        self._inputs = choose_inputs(known, self.target, day)
        training = training_set(known, self._inputs, day, self.min_days)
        self._weights = self._initial(training.samples)
        self._average = {name: value.detach().clone() for name, value in self._weights.items()}
        self._optimiser = _AdamW(self._weights, self.weight_decay)
        steps = min(self.fit_steps, 60 + len(training.age))
        progress = np.linspace(0, 1, steps)
        rates = np.interp(progress, [0, 0.1, 1], [0, self.fit_rate, self.daily_rate])
        self._learn(training, day, rates.tolist())

    def refresh(self, known: History, day: date) -> None:
        days = min((day - self._day).days, 2)
        if days < 2 and self._learned_from > LONG_DAYS:
            return
        training = training_set(known, self._inputs, day, self.min_days)
        # Few days are soon learned by heart.
        steps = min(self.daily_steps, 2 + len(training.age) // 80)
        self._learn(training, day, [self.daily_rate] * (steps * days))

    def predict(self, known: History, day: date) -> Prediction:
        sample = sample_of(known, self._inputs, day)
        daily, hourly = (part.expand(self.networks, *part.shape) for part in _tensors(sample))
        knots = _forward(self._average, daily, hourly).mean(0)[0].double().numpy()
        coded = np.stack([np.interp(ndtri(LEVELS), ndtri(self.knots), row) for row in knots])
        point = sample.decode(knots[:, len(self.knots) // 2])
        return Prediction(point, sample.decode(coded), {"inputs": self._inputs.series})

    def _learn(self, training: TrainingSet, day: date, rates: list[float]) -> None:
        self._day, self._learned_from = day, len(training.age)
        random = torch.Generator().manual_seed(day.toordinal())
        daily, hourly = _tensors(training.samples)
        coded = torch.tensor(training.samples.encode(training.actual), dtype=torch.float32)
        # An error in the coded value costs more, in money, the further out the value is.
        cost = coded.cosh().sqrt().nan_to_num(0)[..., None]
        coded = coded.nan_to_num(0)[..., None]
        age = training.age - training.age[-1]
        chances = torch.tensor(0.5 ** (age / self.half_life_days) + 2 * 0.5 ** (age / 20))
        levels = torch.tensor(self.knots, dtype=torch.float32)
        draws = self.networks * self.batch_days
        for rate in rates:
            rows = torch.multinomial(chances, draws, True, generator=random)
            rows = rows.view(self.networks, self.batch_days)
            days = daily[rows]
            kept = torch.rand(days.shape, generator=random) > self.dropout
            days = days * kept / (1 - self.dropout)
            knots = _forward(self._weights, days, hourly[rows])
            # The gradient of the pinball loss, which is cheaper than the loss itself.
            slope = ((knots.detach() > coded[rows]).float() - levels) * cost[rows]
            self._optimiser.step((knots * slope).sum() / (self.batch_days * 24), rate)
            share = max(self.averaging, 4 / len(rates)) if len(rates) > 50 else self.averaging
            for name, value in self._weights.items():
                self._average[name].lerp_(value.detach(), share)

    def _initial(self, samples: Samples) -> Weights:
        random = torch.Generator().manual_seed(0)
        daily, hourly = (part.shape[-1] for part in _tensors(samples[:1]))

        def layer(inputs: int, outputs: int, gain: float = 1.0) -> Tensor:
            draws = torch.randn(self.networks, inputs, outputs, generator=random)
            return draws * gain / sqrt(inputs)

        narrow = self.hour_units // 2
        adjacent = torch.eye(24).roll(1, 0)
        weights = {
            "day": layer(daily, self.day_units, 0.7),
            "day_bias": torch.zeros(self.networks, 1, self.day_units),
            "day_to_hour": layer(self.day_units, self.hour_units, 0.5),
            "day_to_curve": layer(self.day_units, 24, 0.1),
            "hour": layer(hourly, self.hour_units, 0.7),
            "clock": layer(24, self.hour_units, 1.0),
            "hidden": layer(self.hour_units, narrow),
            "passed_on": layer(self.hour_units, narrow, 0.5),
            "between_hours": layer(24, 24, 0.25) + 0.3 * (adjacent + adjacent.T),
            "hidden_bias": torch.zeros(self.networks, 1, narrow),
            "out": layer(narrow, len(self.knots), 0.2),
            "out_bias": torch.zeros(self.networks, 1, len(self.knots)),
            "direct": torch.zeros(self.networks, 24, hourly),
        }
        return {name: value.requires_grad_() for name, value in weights.items()}


class _AdamW:
    """PyTorch's own step, without its class, whose first use imports a compiler for seconds."""

    def __init__(self, weights: Weights, decay: float) -> None:
        self._weights, self._decay = list(weights.values()), decay
        self._means = [torch.zeros_like(each) for each in self._weights]
        self._squares = [torch.zeros_like(each) for each in self._weights]
        self._steps = [torch.zeros(()) for _ in self._weights]

    def step(self, loss: Tensor, rate: float) -> None:
        slopes = [each.contiguous() for each in torch.autograd.grad(loss, self._weights)]
        with torch.no_grad():
            adamw(
                *(self._weights, slopes, self._means, self._squares, [], self._steps),
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.98,
                lr=rate,
                weight_decay=self._decay,
                eps=1e-8,
                maximize=False,
            )


def _tensors(samples: Samples) -> tuple[Tensor, Tensor]:
    """(n, daily inputs) and (n, 24, hourly inputs)."""
    n = len(samples.by_day)
    two_hourly = 0.5 * (samples.curves[:, ::2] + samples.curves[:, 1::2])
    daily = np.concatenate([samples.by_day, two_hourly.reshape(n, -1)], axis=1)
    hourly = np.concatenate([samples.curves, samples.by_hour], axis=2)
    return torch.from_numpy(daily), torch.from_numpy(hourly)


def _forward(weights: Weights, daily: Tensor, hourly: Tensor) -> Tensor:
    """(networks, n, 24, knots), ordered along the last axis."""
    by_hour = (*daily.shape[:2], 24, -1)
    summary = silu(torch.baddbmm(weights["day_bias"], daily, weights["day"]))
    first = (hourly.flatten(1, 2) @ weights["hour"]).view(by_hour)
    first = first + (summary @ weights["day_to_hour"])[:, :, None] + weights["clock"][:, None]
    first = silu(first).flatten(1, 2)
    passed = weights["between_hours"][:, None] @ (first @ weights["passed_on"]).view(by_hour)
    second = torch.baddbmm(weights["hidden_bias"], first, weights["hidden"]) + passed.flatten(1, 2)
    out = torch.baddbmm(weights["out_bias"], silu(second), weights["out"]).view(by_hour)
    median = out[..., 0] + summary @ weights["day_to_curve"]
    median = median + 0.3 * (hourly * weights["direct"][:, None]).sum(-1)
    gaps = softplus(out[..., 1:] - 1.5)
    return median[..., None] + torch.matmul(gaps, _steps(out.shape[-1]))


@cache
def _steps(knots: int) -> Tensor:
    """Row k adds the k-th gap between knots to every knot beyond it, seen from the median."""
    gap, knot = torch.arange(knots - 1)[:, None], torch.arange(knots)
    return (knot > gap).float() - (gap < knots // 2).float()
