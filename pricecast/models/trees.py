"""Boosted trees, pooled over the hours of the day."""

from dataclasses import dataclass
from datetime import date

import lightgbm
import numpy as np

from ..arrays import Singles
from ..data.history import History
from ..features.drivers import choose_inputs
from ..features.samples import Samples, sample_of, training_set
from .protocol import Prediction


@dataclass(eq=False)
class Trees:
    target: str
    retrain_days: int = 28
    min_days: int = 14
    half_life_days: float = 500
    rounds: int = 250
    huber_delta: float = 0.25
    learning_rate: float = 0.08
    leaves: int = 40
    min_leaf_hours: int = 40
    feature_fraction: float = 0.25
    bagging_fraction: float = 0.5
    bins: int = 63
    seed: int = 0

    def fit(self, known: History, day: date) -> None:
        self._inputs = choose_inputs(known, self.target, day)
        training = training_set(known, self._inputs, day, self.min_days)
        coded = training.samples.encode(training.actual).ravel()
        weights = np.repeat(0.5 ** ((training.age - training.age[-1]) / self.half_life_days), 24)
        rows = ~np.isnan(coded)
        data = lightgbm.Dataset(_design(training.samples)[rows], coded[rows], weight=weights[rows])
        parameters = {
            "objective": "huber",
            "alpha": self.huber_delta,
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": self.min_leaf_hours,
            "feature_fraction": self.feature_fraction,
            "bagging_fraction": self.bagging_fraction,
            "bagging_freq": 1,
            "extra_trees": True,
            "max_bin": self.bins,
            "bin_construct_sample_cnt": 5000,
            "num_threads": 1,
            "deterministic": True,
            "force_col_wise": True,
            "seed": self.seed,
            "verbosity": -1,
        }
        self._booster = lightgbm.train(parameters, data, self.rounds)

    def refresh(self, known: History, day: date) -> None:
        """The newest days reach the trees through their inputs."""

    def predict(self, known: History, day: date) -> Prediction:
        sample = sample_of(known, self._inputs, day)
        coded = np.asarray(self._booster.predict(_design(sample), num_threads=1))
        return Prediction(sample.decode(coded), details={"inputs": self._inputs.series})


def _design(samples: Samples) -> Singles:
    pooled = samples.pooled()
    hours = np.tile(np.arange(24, dtype=np.float32), len(pooled))
    return np.column_stack([pooled.reshape(len(hours), -1), hours])
