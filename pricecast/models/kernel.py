"""A Gaussian process over whole days, with a distance between days that it learns."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..arrays import Floats, Singles, known_mean
from ..data.history import History
from ..features.drivers import choose_inputs
from ..features.samples import Samples, TrainingSet, sample_of, training_set
from .protocol import Prediction


@dataclass(eq=False)
class Kernel:
    """A linear plus a Matérn kernel, with one output an hour."""

    target: str
    retrain_days: int = 56
    min_days: int = 28
    refresh_days: int = 4
    half_life_days: float = 1000
    noise: float = 0.12
    curve_share: float = 0.4  # a curve has 24 values, and would otherwise drown the daily inputs
    shapes: int = 6  # the main shapes of the forecast curve, whose gradients set the distance

    def fit(self, known: History, day: date) -> None:
        """Fit once with plain distances, then stretch the directions that moved the forecast."""
        self._inputs = choose_inputs(known, self.target, day)
        training = training_set(known, self._inputs, day, self.min_days)
        design = _design(training.samples, self.curve_share)
        self._origin = design.mean(0)
        centred = design - self._origin
        self._metric = _to_unit_distance(np.eye(design.shape[1]), centred)
        self._solve(training, day)
        moments = _gradient_moments(self._days, self._duals, self.shapes)
        strengths, directions = np.linalg.eigh(moments)
        stretch = (strengths.clip(0) + 0.1 * strengths.mean() + 1e-12) ** 0.25
        self._metric = _to_unit_distance(directions * stretch, centred)
        self._solve(training, day)

    def refresh(self, known: History, day: date) -> None:
        if (day - self._solved).days >= self.refresh_days:
            self._solve(training_set(known, self._inputs, day, self.min_days), day)

    def predict(self, known: History, day: date) -> Prediction:
        sample = sample_of(known, self._inputs, day)
        coded = _likeness(self._placed(sample), self._days)[0] @ self._duals
        return Prediction(sample.decode(coded), details={"inputs": self._inputs.series})

    def _placed(self, samples: Samples) -> Singles:
        return np.asarray((_design(samples, self.curve_share) - self._origin) @ self._metric)

    def _solve(self, training: TrainingSet, day: date) -> None:
        self._days, self._solved = self._placed(training.samples), day
        coded = training.samples.encode(training.actual)
        coded = np.where(np.isnan(coded), known_mean(coded)[:, None], coded)
        noise = self.noise * 2 ** ((training.age - training.age[-1]) / self.half_life_days)
        system = _likeness(self._days, self._days)
        system[np.diag_indices_from(system)] += noise
        factor = cho_factor(system.T, overwrite_a=True, check_finite=False)
        self._duals: Floats = cho_solve(
            factor, coded.astype(np.float32), check_finite=False
        ).astype(float)


def _design(samples: Samples, curve_share: float) -> Singles:
    curves = samples.curves.reshape(len(samples.curves), -1)
    return np.concatenate([samples.by_day, np.float32(curve_share) * curves], axis=1)


def _to_unit_distance(metric: Floats, centred: Singles) -> Singles:
    """Scaled so that two typical days lie one apart."""
    some = (centred[:: len(centred) // 200 + 1] @ metric).astype(np.float32)
    typical = np.median(_products_and_distances(some, some)[1])
    return np.asarray(metric / (typical + 1e-3), dtype=np.float32)


def _products_and_distances(left: Singles, right: Singles) -> tuple[Singles, Singles]:
    products = left @ right.T
    squares = products * -2
    squares += (left**2).sum(1)[:, None]
    squares += (right**2).sum(1)
    return products, np.sqrt(squares.clip(0, out=squares), out=squares)


def _likeness(left: Singles, right: Singles) -> Singles:
    products, distances = _products_and_distances(left, right)
    distances *= -(3**0.5)
    products += (1 - distances) * np.exp(distances)
    return products


def _gradient_moments(days: Singles, duals: Floats, shape_count: int) -> Floats:
    """(inputs, inputs): the summed outer products of the fit's gradients at the training days."""
    fitted = _likeness(days, days) @ duals
    shapes = np.linalg.svd(fitted, full_matrices=False)[2][:shape_count]
    pull = 3 * np.exp(-(3**0.5) * _products_and_distances(days, days)[1])
    moments = np.zeros((days.shape[1], days.shape[1]))
    for dual in (shapes @ duals.T).astype(np.float32):
        gradients = pull @ (dual[:, None] * days) - (pull @ dual)[:, None] * days + dual @ days
        moments += gradients.T @ gradients
    return moments
