"""Small quantile networks, trained side by side as one batched tensor."""

from datetime import date
from math import sqrt

import numpy as np
import torch
from scipy.special import ndtri
from torch import Tensor
from torch.nn.functional import silu, softplus

from ..arrays import LEVELS
from ..data.history import History
from ..features.drivers import choose_inputs
from ..features.samples import Samples, TrainingSet, sample_of, training_set
from .protocol import Prediction

MIN_DAYS = 14
NETWORKS = 4
DAY_UNITS = 64
HOUR_UNITS = 64
BATCH_DAYS = 24
FIT_STEPS = 600
DAILY_STEPS = 10
FIT_RATE = 4e-3
DAILY_RATE = 1e-3
WEIGHT_DECAY = 0.4
DROPOUT = 0.3
AVERAGING = 0.02
HALF_LIFE_DAYS = 500
KNOTS = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])

Weights = dict[str, Tensor]


class Network:
    """Each sums up the day, then forecasts an hour from that, its inputs and the other hours."""

    retrain_days = 182

    def __init__(self, target: str) -> None:
        self.target = target

    def fit(self, known: History, day: date) -> None:
        self._inputs = choose_inputs(known, self.target, day)
        training = training_set(known, self._inputs, day, MIN_DAYS)
        self._weights = _initial(training.samples, torch.Generator().manual_seed(0))
        self._average = {name: value.detach().clone() for name, value in self._weights.items()}
        self._optimiser = torch.optim.AdamW(
            self._weights.values(), betas=(0.9, 0.98), weight_decay=WEIGHT_DECAY, fused=True
        )
        steps = min(FIT_STEPS, 60 + len(training.age))
        rates = np.interp(np.linspace(0, 1, steps), [0, 0.1, 1], [0, FIT_RATE, DAILY_RATE])
        self._learn(training, day, rates.tolist())

    def refresh(self, known: History, day: date) -> None:
        training = training_set(known, self._inputs, day, MIN_DAYS)
        days = min((day - self._day).days, 2)
        # Few days are soon learned by heart.
        steps = min(DAILY_STEPS, 2 + len(training.age) // 80)
        self._learn(training, day, [DAILY_RATE] * (steps * days))

    def predict(self, known: History, day: date) -> Prediction:
        sample = sample_of(known, self._inputs, day)
        daily, hourly = (part.expand(NETWORKS, *part.shape) for part in _tensors(sample))
        knots = _forward(self._average, daily, hourly).mean(0)[0].double().numpy()
        coded = np.stack([np.interp(ndtri(LEVELS), ndtri(KNOTS), row) for row in knots])
        point = sample.decode(knots[:, len(KNOTS) // 2])
        return Prediction(point, sample.decode(coded), {"inputs": self._inputs.series})

    def _learn(self, training: TrainingSet, day: date, rates: list[float]) -> None:
        self._day = day
        random = torch.Generator().manual_seed(day.toordinal())
        daily, hourly = _tensors(training.samples)
        coded = torch.tensor(training.samples.encode(training.actual), dtype=torch.float32)
        # An error in the coded value costs more, in money, the further out the value is.
        cost = coded.cosh().sqrt().nan_to_num(0)[..., None]
        coded = coded.nan_to_num(0)[..., None]
        age = training.age - training.age[-1]
        chances = torch.tensor(0.5 ** (age / HALF_LIFE_DAYS) + 2 * 0.5 ** (age / 20))
        levels = torch.tensor(KNOTS, dtype=torch.float32)
        for rate in rates:
            rows = torch.multinomial(chances, NETWORKS * BATCH_DAYS, True, generator=random)
            rows = rows.view(NETWORKS, BATCH_DAYS)
            days = daily[rows]
            days = days * (torch.rand(days.shape, generator=random) > DROPOUT) / (1 - DROPOUT)
            knots = _forward(self._weights, days, hourly[rows])
            # The gradient of the pinball loss, which is cheaper than the loss itself.
            slope = ((knots.detach() > coded[rows]).float() - levels) * cost[rows]
            self._optimiser.param_groups[0]["lr"] = rate
            knots.backward(slope / (BATCH_DAYS * 24))  # type: ignore[no-untyped-call]
            self._optimiser.step()
            self._optimiser.zero_grad()
            share = max(AVERAGING, 4 / len(rates)) if len(rates) > 50 else AVERAGING
            for name, value in self._weights.items():
                self._average[name].lerp_(value.detach(), share)


def _tensors(samples: Samples) -> tuple[Tensor, Tensor]:
    """(n, daily inputs) and (n, 24, hourly inputs)."""
    n = len(samples.by_day)
    two_hourly = 0.5 * (samples.curves[:, ::2] + samples.curves[:, 1::2])
    daily = np.concatenate([samples.by_day, two_hourly.reshape(n, -1)], axis=1)
    hourly = np.concatenate([samples.curves, samples.by_hour], axis=2)
    return torch.from_numpy(daily), torch.from_numpy(hourly)


def _initial(samples: Samples, random: torch.Generator) -> Weights:
    daily, hourly = (part.shape[-1] for part in _tensors(samples[:1]))

    def layer(inputs: int, outputs: int, gain: float = 1.0) -> Tensor:
        return torch.randn(NETWORKS, inputs, outputs, generator=random) * gain / sqrt(inputs)

    adjacent = torch.eye(24).roll(1, 0)
    weights = {
        "day": layer(daily, DAY_UNITS, 0.7),
        "day_bias": torch.zeros(NETWORKS, 1, DAY_UNITS),
        "day_to_hour": layer(DAY_UNITS, HOUR_UNITS, 0.5),
        "day_to_curve": layer(DAY_UNITS, 24, 0.1),
        "hour": layer(hourly, HOUR_UNITS, 0.7),
        "clock": layer(24, HOUR_UNITS, 1.0),
        "hidden": layer(HOUR_UNITS, HOUR_UNITS // 2),
        "passed_on": layer(HOUR_UNITS, HOUR_UNITS // 2, 0.5),
        "between_hours": layer(24, 24, 0.25) + 0.3 * (adjacent + adjacent.T),
        "hidden_bias": torch.zeros(NETWORKS, 1, HOUR_UNITS // 2),
        "out": layer(HOUR_UNITS // 2, len(KNOTS), 0.2),
        "out_bias": torch.zeros(NETWORKS, 1, len(KNOTS)),
        "direct": torch.zeros(NETWORKS, 24, hourly),
    }
    return {name: value.requires_grad_() for name, value in weights.items()}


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
    return median[..., None] + torch.matmul(softplus(out[..., 1:] - 1.5), _STEPS)


# Row k adds the k-th gap between knots to every knot beyond it, seen from the median.
_MIDDLE = len(KNOTS) // 2
_STEPS = torch.tensor(
    [
        [float(knot > gap) - float(gap < _MIDDLE) for knot in range(len(KNOTS))]
        for gap in range(len(KNOTS) - 1)
    ]
)
