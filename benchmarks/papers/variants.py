"""Other ways to split a series and to train on it, for comparison only."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd

from pricecast.models.papers.components import Components
from pricecast.models.papers.decomposed import (
    DAYS_BEFORE,
    MOST_DAYS,
    VALIDATION_DAYS,
    Decomposed,
    Sampler,
)
from pricecast.models.papers.training import ComponentNetworks
from pricecast.models.papers.windows import training_days

from .common import errors

# With no linear path to start from, a network needs far longer than a registered model's.
BARE_EPOCHS, BARE_PATIENCE = 100, 15
PAST_ONLY, LOOK_AHEAD = "past only", "look-ahead"


@dataclass(frozen=True)
class Undivided:
    names = ("whole",)

    def __call__(self, signal, slots):
        return signal[None].copy()


class WholeSeries:
    """LOOK-AHEAD. Stands in for `Components`, but splits training and test days in one piece."""

    def __init__(self, method, experiment):
        self.names, self.method, self.experiment = method.names, method, experiment
        self.cache = SimpleNamespace(renewed=nullcontext)
        self.first = experiment.first - timedelta(days=MOST_DAYS + 30)
        self.splits = {}

    def _days(self, series, days, lag):
        if series not in self.splits:
            history, last = self.experiment.history, self.experiment.last
            total = sum(history.days(name, self.first, last) for name in series).ravel()
            total = pd.Series(total).interpolate(limit_direction="both").to_numpy()
            split = self.method((total - total.mean()) / total.std(), 24) * total.std()
            split[-1] += total.mean()
            self.splits[series] = split.reshape(len(split), -1, 24).swapaxes(0, 1)
        return self.splits[series][[(day - self.first).days - lag for day in days]]

    def before(self, known, series, days):
        lags = range(DAYS_BEFORE, 0, -1)
        return np.concatenate([self._days(tuple(series), days, lag) for lag in lags], axis=2)

    def on(self, known, name, days):
        return self._days((name,), days, 0)


def splits(method, experiment):
    return {PAST_ONLY: Components(method, DAYS_BEFORE), LOOK_AHEAD: WholeSeries(method, experiment)}


def undivided():
    return Components(Undivided(), DAYS_BEFORE)


def days_to_learn(experiment):
    return training_days(experiment.before_test, "price", experiment.first, MOST_DAYS)


class Bare:
    """The papers' own set-up: no linear path and no operator's forecasts, trained once."""

    def __init__(self, experiment, components, outputs=("price",), channels=(("price",),)):
        self.experiment = experiment
        known, days = experiment.before_test, days_to_learn(experiment)
        sampler = Sampler(known, days, components, outputs, channels)
        self.training, self.test = (
            replace(samples, ahead=np.zeros((len(samples), 24, 1)))
            for samples, _ in (
                sampler.answered(known, days),
                sampler.unanswered(experiment.history, experiment.days),
            )
        )
        self.scale = sampler.scales(experiment.history, experiment.days)[0]
        self.count = len(components.names)

    def train(self, architecture, samples):
        networks = ComponentNetworks(architecture, samples)
        training, validation = samples[:-VALIDATION_DAYS], samples[-VALIDATION_DAYS:]
        networks.fit(training, validation, BARE_EPOCHS, BARE_PATIENCE)
        return networks

    def forecast(self, architecture, components):
        """The scaled forecast (days, 24) of one network for the sum of some components."""

        def merged(samples):
            parts = ("past", "base", "targets")
            sums = {p: getattr(samples, p)[:, components].sum(1, keepdims=True) for p in parts}
            return replace(samples, **sums)

        networks = self.train(architecture, merged(self.training))
        return networks.predict(merged(self.test))[:, 0, :, 0]

    def each(self, architecture):
        return np.array([self.forecast(architecture, [k]) for k in range(self.count)])

    def errors(self, scaled):
        return errors(self.scale.inverse(scaled), self.experiment.actual())


def as_shipped(experiment, method, architecture, outputs=("price",), channels=(("price",),)):
    """Rows for a registered model's design, trained once and never refreshed or filtered."""
    known, days = experiment.before_test, days_to_learn(experiment)
    for split, components in {"none": undivided(), **splits(method, experiment)}.items():
        sampler = Sampler(known, days, components, outputs, channels)
        model = Decomposed(known, days, sampler, architecture)
        for name in "with linear path", "linear path alone":
            every = np.full(len(components.names), True)
            made = model.forecast(experiment.history, experiment.days, every)
            row = {"model": name, "split": split, **errors(made["price"], experiment.actual())}
            if "load" in made:
                row["load MAPE %"] = errors(made["load"], experiment.actual("load"))["MAPE %"]
            yield row
            model.networks = SimpleNamespace(predict=lambda samples: samples.base)
