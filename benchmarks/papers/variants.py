"""Other ways to split a series and to train on it, for comparison only."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pandas as pd

from pricecast.models.papers.networks.hybrid import Hybrid, SequenceMaker
from pricecast.models.papers.networks.training import ComponentNetworks, NetworkSettings
from pricecast.models.papers.windows import Components, training_days

from .scores import errors

# With no linear path to start from, a network needs far longer than a registered model's.
LONG_TRAINING = NetworkSettings(epochs=100, patience=15)
DEFAULTS = NetworkSettings()
PAST_ONLY, LOOK_AHEAD = "past only", "look-ahead"


@dataclass(frozen=True)
class Undivided:
    names = ("whole",)

    def __call__(self, signal, slots):
        return signal[None].copy()


class WholeSeries:
    """LOOK-AHEAD. Stands in for `Components`, but splits training and test days in one piece."""

    def __init__(self, method, case):
        self.names, self.method, self.case = method.names, method, case
        self.days, self.renewed = DEFAULTS.days_read, nullcontext
        self.first = case.first - timedelta(days=DEFAULTS.most_days + 30)
        self.splits = {}

    def _days(self, series, days, lag):
        if series not in self.splits:
            history, last = self.case.hourly, self.case.last
            total = sum(history.days(name, self.first, last) for name in series).ravel()
            total = pd.Series(total).interpolate(limit_direction="both").to_numpy()
            split = self.method((total - total.mean()) / total.std(), 24) * total.std()
            split[-1] += total.mean()
            self.splits[series] = split.reshape(len(split), -1, 24).swapaxes(0, 1)
        return self.splits[series][[(day - self.first).days - lag for day in days]]

    def before(self, known, series, days):
        lags = range(DEFAULTS.days_read, 0, -1)
        return np.concatenate([self._days(tuple(series), days, lag) for lag in lags], axis=2)

    def on(self, known, name, days):
        return self._days((name,), days, 0)


def splits(method, case):
    return {
        PAST_ONLY: Components(method, DEFAULTS.days_read),
        LOOK_AHEAD: WholeSeries(method, case),
    }


def undivided():
    return Components(Undivided(), DEFAULTS.days_read)


def days_to_learn(case):
    return training_days(case.before_test, "price", case.first, DEFAULTS.most_days)


class PaperDesign:
    """The papers' own set-up: no linear path and no operator's forecasts, trained once."""

    def __init__(self, case, components, outputs=("price",), channels=(("price",),)):
        self.case = case
        known, days = case.before_test, days_to_learn(case)
        maker = SequenceMaker(known, days, components, outputs, channels)
        self.training, self.test = (
            replace(samples, ahead=np.zeros((len(samples), 24, 1)))
            for samples, _ in (
                maker.training_data(known, days),
                maker.inputs(case.hourly, case.days),
            )
        )
        self.scale = maker.features[0].of(case.hourly, case.days)[0]
        self.count = len(components.names)

    def train(self, architecture, samples):
        networks = ComponentNetworks(architecture, samples, LONG_TRAINING)
        networks.fit(samples[: -DEFAULTS.validation_days], samples[-DEFAULTS.validation_days :])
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
        return errors(self.scale.inverse(scaled), self.case.actual())


def with_linear_path(case, method, architecture, outputs=("price",), channels=(("price",),)):
    """Rows for a registered model's design, trained once and never refreshed or filtered."""
    known, days = case.before_test, days_to_learn(case)
    for split, components in {"none": undivided(), **splits(method, case)}.items():
        maker = SequenceMaker(known, days, components, outputs, channels)
        model = Hybrid(known, days, maker, architecture, DEFAULTS)
        for name in "with linear path", "linear path alone":
            every = np.full(len(components.names), True)
            made = model.forecast(case.hourly, case.days, every)
            row = {"model": name, "split": split, **errors(made["price"], case.actual())}
            if "load" in made:
                row["load MAPE %"] = errors(made["load"], case.actual("load"))["MAPE %"]
            yield row
            model.networks = SimpleNamespace(predict=lambda samples: samples.base)
