"""Boosted trees, pooled over the hours of the day."""

from datetime import date

import lightgbm
import numpy as np

from ..arrays import Singles
from ..data.history import History
from ..features.drivers import choose_inputs
from ..features.samples import Samples, sample_of, training_set
from .protocol import Prediction

MIN_DAYS = 14
HALF_LIFE_DAYS = 500
ROUNDS = 250
SETTINGS = {
    "objective": "huber",
    "alpha": 0.25,
    "learning_rate": 0.08,
    "num_leaves": 40,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.25,
    "bagging_fraction": 0.5,
    "bagging_freq": 1,
    "extra_trees": True,
    "max_bin": 63,
    "bin_construct_sample_cnt": 5000,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "seed": 0,
    "verbosity": -1,
}


class Trees:
    retrain_days = 28

    def __init__(self, target: str) -> None:
        self.target = target

    def fit(self, known: History, day: date) -> None:
        self._inputs = choose_inputs(known, self.target, day)
        training = training_set(known, self._inputs, day, MIN_DAYS)
        coded = training.samples.encode(training.actual).ravel()
        weights = np.repeat(0.5 ** ((training.age - training.age[-1]) / HALF_LIFE_DAYS), 24)
        sound = ~np.isnan(coded)
        data = lightgbm.Dataset(
            _design(training.samples)[sound], coded[sound], weight=weights[sound]
        )
        self._booster = lightgbm.train(SETTINGS, data, ROUNDS)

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
