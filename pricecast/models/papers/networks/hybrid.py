"""Decompose, forecast each component with a network beside a linear path, and sum."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from ....arrays import Flags, Floats
from ....data.history import History
from ....market import ONE_DAY, days_between
from ..features import LinearFeatures, training_spread
from ..ridge import HourlyRidge
from ..windows import Components, Scale, days_since, windows_before
from .training import Architecture, ComponentNetworks, NetworkSettings, Sequences

ByOutput = list[tuple[Scale, Floats]]  # for each output, its scale and its linear path's features


def time_stamps(days: Sequence[date], days_before: int) -> Floats:
    """(n, hours, 4): hour of day, day of week, day of year and month, each from -0.5 to 0.5."""
    dates = pd.date_range(days[0] - timedelta(days=days_before), days[-1])
    stamps = np.empty((len(dates), 24, 4))
    stamps[..., 0] = np.arange(24) / 23
    by_day = [dates.day_of_week / 6, (dates.day_of_year - 1) / 364, (dates.month - 1) / 11]
    stamps[..., 1:] = np.column_stack(by_day)[:, None]
    spans = [stamps[row : row + days_before + 1].reshape(-1, 4) for row in range(len(days))]
    return np.stack(spans) - 0.5


class SequenceMaker:
    """Reads hourly history. Each of the `channels` is a sum of series that the networks read."""

    def __init__(
        self,
        known: History,
        days: Sequence[date],
        components: Components,
        outputs: Sequence[str],
        channels: Sequence[Sequence[str]],
    ) -> None:
        self.components, self.outputs = components, outputs
        self.features = [LinearFeatures(known, target, days) for target in outputs]
        self.least_spreads = {
            tuple(series): sum(training_spread(known, name, days) for name in series) / 20
            for series in channels
        }

    def inputs(self, known: History, days: Sequence[date]) -> tuple[Sequences, ByOutput]:
        """Sequences with no `base` or `targets` yet."""
        past, linear = [], []
        for series, least_spread in self.least_spreads.items():
            scale = Scale.of(windows_before(known, series, days), least_spread)
            past.append(scale.shares(self.components.before(known, series, days)))
        for target, features in zip(self.outputs, self.features, strict=True):
            scale, columns = features.of(known, days)
            yesterday = scale.shares(self.components.before(known, [target], days))[..., -24:]
            closing = np.repeat(yesterday[..., -1:], 24, axis=2)
            linear.append((scale, np.concatenate([columns, yesterday.mT, closing.mT], axis=2)))
        (_, ahead), stamps = linear[0], time_stamps(days, self.components.days)
        base = np.zeros((len(days), len(self.components.names), 24, len(linear)))
        return Sequences(np.stack(past, axis=3), ahead, stamps, base, base * np.nan), linear

    def training_data(self, known: History, days: Sequence[date]) -> tuple[Sequences, ByOutput]:
        data, linear = self.inputs(known, days)
        targets = [
            scale.shares(self.components.on(known, target, days))
            for target, (scale, _) in zip(self.outputs, linear, strict=True)
        ]
        return replace(data, targets=np.stack(targets, axis=3)), linear


class Hybrid:
    """Building one trains it. The newest of `days` are kept back to stop the networks early."""

    def __init__(
        self,
        known: History,
        days: Sequence[date],
        maker: SequenceMaker,
        architecture: Architecture,
        settings: NetworkSettings,
    ) -> None:
        self.maker, self.first, self.batch_size = maker, days[0], settings.batch_size
        with maker.components.renewed():
            data, linear = maker.training_data(known, days)
        count = len(maker.components.names)
        self.ridges = [HourlyRidge(x.shape[2], count, settings.penalty) for _, x in linear]
        cut = len(days) - min(settings.validation_days, len(days) // 5)
        self.learned = [date.min for _ in linear]
        self._learn_linear(known, days[:cut], data, linear)
        data = self._with_base(data, linear)
        self.networks = ComponentNetworks(architecture, data, settings)
        self.networks.fit(data[:cut], data[cut:])
        # What the validation days' components were, and what was forecast: (n, components, 24).
        self.validation = data[cut:].targets[..., 0], self.networks.predict(data[cut:])[..., 0]
        self._learn_linear(known, days, data, linear)

    def refresh(self, known: History, day: date) -> None:
        if new := days_since(known, self.maker.outputs[0], self.learned[0], day):
            first = max(self.first, min(new[0], new[-1] - timedelta(days=self.batch_size - 1)))
            days = days_between(first, new[-1])
            data, linear = self.maker.training_data(known, days)
            self._learn_linear(known, days, data, linear)
            self.networks.refresh(self._with_base(data, linear)[-self.batch_size :])

    def forecast(self, known: History, days: Sequence[date], kept: Flags) -> dict[str, Floats]:
        """Each output's (n, 24), as the sum of the `kept` components."""
        data, linear = self.maker.inputs(known, days)
        scales, outputs = [scale for scale, _ in linear], self.maker.outputs
        scales[0].require_recent(outputs[0])
        summed = self.networks.predict(self._with_base(data, linear))[:, kept].sum(axis=1)
        return {name: scales[k].inverse(summed[..., k]) for k, name in enumerate(outputs)}

    def _learn_linear(
        self, known: History, days: Sequence[date], data: Sequences, linear: ByOutput
    ) -> None:
        """Each ridge takes in those of `days` that are new to it. Load ends later than price."""
        for k, (_, features) in enumerate(linear):
            learned = max(self.learned[k], days[0] - ONE_DAY)
            if new := days_since(known, self.maker.outputs[k], learned, days[-1] + ONE_DAY):
                rows = slice(days.index(new[0]), days.index(new[-1]) + 1)
                self.ridges[k].learn(features[rows], data.targets[rows, ..., k].mT)
                self.learned[k] = new[-1]

    def _with_base(self, data: Sequences, linear: ByOutput) -> Sequences:
        base = [ridge.predict(x).mT for ridge, (_, x) in zip(self.ridges, linear, strict=True)]
        return replace(data, base=np.stack(base, axis=3))
