"""Ridge regressions for each hour, which forget the past at two speeds."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ..arrays import Floats, Singles
from ..data.history import History
from ..features.drivers import choose_inputs
from ..features.samples import Samples, TrainingSet, sample_of, training_set
from .protocol import Prediction

HALF_LIVES = 5  # after which a day is forgotten
YEAR = 365


@dataclass(frozen=True)
class Variant:
    half_life: float  # days
    penalty: float
    sharing: float  # how much an hour learns from the next one
    softness: float  # the larger, the less the target's extremes are squeezed


@dataclass(eq=False)
class Linear:
    target: str
    retrain_days: int = 7
    min_days: int = 4
    variants: tuple[Variant, ...] = (Variant(700, 15, 0.3, 1.3), Variant(90, 20, 0.6, 1.3))

    def fit(self, known: History, day: date) -> None:
        self._inputs = choose_inputs(known, self.target, day)
        training = training_set(known, self._inputs, day, self.min_days)
        self._fits = [_fitted(training, variant) for variant in self.variants]
        self._long = [min(each.half_life, len(training.age)) > YEAR for each in self.variants]

    def refresh(self, known: History, day: date) -> None:
        """A variant that remembers years waits for the next fit, as a day changes it little."""
        due = {row: each for row, each in enumerate(self.variants) if not self._long[row]}
        if due:
            days = int(HALF_LIVES * max(each.half_life for each in due.values())) + 1
            training = training_set(known, self._inputs, day, self.min_days, days)
            for row, variant in due.items():
                self._fits[row] = _fitted(training, variant)

    def predict(self, known: History, day: date) -> Prediction:
        sample = sample_of(known, self._inputs, day)
        design = _design(sample)[:, 0]
        standard = [
            variant.softness
            * np.sinh(((design * slopes).sum(1) + intercepts).clip(-8, 8) / variant.softness)
            for variant, (slopes, intercepts) in zip(self.variants, self._fits, strict=True)
        ]
        point = sample.centre[0] + sample.scale[0] * np.mean(standard, axis=0)
        return Prediction(point, details={"inputs": self._inputs.series})


def _fitted(training: TrainingSet, variant: Variant) -> tuple[Floats, Floats]:
    age = training.age - training.age[-1]
    rows = slice(int(np.searchsorted(-age, -HALF_LIVES * variant.half_life)), None)
    samples = training.samples[rows]
    standard = ((training.actual[rows] - samples.centre) / samples.scale).T
    coded = variant.softness * np.arcsinh(standard / variant.softness)
    return _ridge(_design(samples), coded, 0.5 ** (age[rows] / variant.half_life), variant)


def _design(samples: Samples) -> Singles:
    """(24, n, inputs)."""
    daily = np.broadcast_to(samples.by_day, (24, *samples.by_day.shape))
    parts = samples.curves.swapaxes(0, 1), samples.by_hour.swapaxes(0, 1), daily
    design = np.empty((*daily.shape[:2], len(samples.names)), np.float32)
    return np.concatenate(parts, axis=2, out=design)


def _ridge(x: Singles, y: Floats, recency: Floats, variant: Variant) -> tuple[Floats, Floats]:
    """Slopes (24, inputs) and intercepts (24,)."""
    weights = recency * ~np.isnan(y)
    y = np.nan_to_num(y)
    shares = weights / (weights.sum(1, keepdims=True) + 1e-12)
    mean_x, mean_y = shares[:, None].astype(np.float32) @ x, (shares * y).sum(1, keepdims=True)
    root = np.sqrt(weights).astype(np.float32)[..., None]
    centred = x - mean_x
    centred *= root
    gram = centred.swapaxes(1, 2) @ centred
    moments = centred.swapaxes(1, 2) @ ((y - mean_y).astype(np.float32)[..., None] * root)

    nearness = variant.sharing ** np.abs(np.arange(24)[:, None] - np.arange(24))
    pooled = (nearness @ gram.reshape(24, -1)).reshape(gram.shape)
    pooled += variant.penalty * np.eye(x.shape[2])
    slopes = np.linalg.solve(pooled, (nearness @ moments[..., 0])[..., None])[..., 0]
    return slopes, mean_y[:, 0] - (slopes * mean_x[:, 0]).sum(1)
