"""Decompose, forecast each component with a network beside a linear path, and sum."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from ...arrays import Flags, Floats
from ...data.history import History
from ...market import ONE_DAY, days_between
from .components import Components
from .inputs import Inputs, spread_of
from .readout import Readout
from .samples import Samples, time_stamps
from .training import BATCH, Architecture, ComponentNetworks
from .windows import Scale, before, days_since, require_recent

DAYS_BEFORE = 2  # that a network reads
MOST_DAYS = 546
VALIDATION_DAYS = 56
EPOCHS = 12
PENALTY = 1.5


class Sampler:
    """Turns hourly history into samples. `channels` are the series that the networks read."""

    def __init__(
        self,
        known: History,
        days: Sequence[date],
        components: Components,
        outputs: Sequence[str],
        channels: Sequence[Sequence[str]],
    ) -> None:
        self.components = components
        self.inputs = [Inputs(known, target, days) for target in outputs]
        self.channels = {
            tuple(series): sum(spread_of(known, name, days) for name in series) / 20
            for series in channels
        }

    def scales(self, known: History, days: Sequence[date]) -> list[Scale]:
        return [inputs.scale(before(known, [inputs.target], days)) for inputs in self.inputs]

    def unanswered(self, known: History, days: Sequence[date]) -> tuple[Samples, list[Floats]]:
        """Samples with no `base` or `targets` yet, and each output's linear features."""
        past = [self._past(known, series, least, days) for series, least in self.channels.items()]
        linear = [self._linear(known, inputs, days) for inputs in self.inputs]
        shape = len(days), len(self.components.names), 24, len(self.inputs)
        stamps = time_stamps(days, DAYS_BEFORE)
        blank = np.zeros(shape), np.full(shape, np.nan)
        return Samples(np.stack(past, axis=3), linear[0], stamps, *blank), linear

    def answered(self, known: History, days: Sequence[date]) -> tuple[Samples, list[Floats]]:
        samples, linear = self.unanswered(known, days)
        targets = [
            scale.shares(self.components.on(known, inputs.target, days))
            for inputs, scale in zip(self.inputs, self.scales(known, days), strict=True)
        ]
        return replace(samples, targets=np.stack(targets, axis=3)), linear

    def _past(
        self, known: History, series: Sequence[str], least_spread: float, days: Sequence[date]
    ) -> Floats:
        scale = Scale.of(before(known, series, days), least_spread)
        return scale.shares(self.components.before(known, series, days))

    def _linear(self, known: History, inputs: Inputs, days: Sequence[date]) -> Floats:
        series = [inputs.target]
        past = self._past(known, series, inputs.least_spread, days)
        newest = np.repeat(past[..., -1:], 24, axis=2)
        features = inputs.features(known, days, before(known, series, days))
        return np.concatenate([features, past[..., -24:].mT, newest.mT], axis=2)


class Decomposed:
    """Building one trains it. The newest of `days` are kept back to stop the networks early."""

    def __init__(
        self, known: History, days: Sequence[date], sampler: Sampler, architecture: Architecture
    ) -> None:
        self.sampler, self.first = sampler, days[0]
        with sampler.components.cache.renewed():
            samples, linear = sampler.answered(known, days)
        count = len(sampler.components.names)
        self.readouts = [Readout(features.shape[2], count, PENALTY) for features in linear]
        cut = len(days) - min(VALIDATION_DAYS, len(days) // 5)
        self.learned = [date.min for _ in linear]
        self._learn_linear(known, days[:cut], samples, linear)
        samples = self._with_base(samples, linear)
        validation = samples[cut:]
        self.networks = ComponentNetworks(architecture, samples)
        self.epochs = self.networks.fit(samples[:cut], validation, EPOCHS)
        # What the validation days' components were, and what was forecast: (n, components, 24).
        self.validation = validation.targets[..., 0], self.networks.predict(validation)[..., 0]
        self._learn_linear(known, days, samples, linear)

    def refresh(self, known: History, day: date) -> None:
        new = days_since(known, self.sampler.inputs[0].target, self.learned[0], day)
        if not new:
            return
        first = max(self.first, min(new[0], new[-1] - timedelta(days=BATCH - 1)))
        days = days_between(first, new[-1])
        samples, linear = self.sampler.answered(known, days)
        self._learn_linear(known, days, samples, linear)
        self.networks.refresh(self._with_base(samples, linear)[-BATCH:])

    def forecast(self, known: History, days: Sequence[date], kept: Flags) -> dict[str, Floats]:
        """Each output's (n, 24), as the sum of the `kept` components."""
        scales = self.sampler.scales(known, days)
        require_recent(scales[0], self.sampler.inputs[0].target)
        samples = self._with_base(*self.sampler.unanswered(known, days))
        summed = self.networks.predict(samples)[:, kept].sum(axis=1)
        return {
            inputs.target: scale.inverse(summed[..., output])
            for output, (inputs, scale) in enumerate(zip(self.sampler.inputs, scales, strict=True))
        }

    def _learn_linear(
        self, known: History, days: Sequence[date], samples: Samples, linear: Sequence[Floats]
    ) -> None:
        """Each readout takes in those of `days` that are new to it. Load ends later than price."""
        for output, inputs in enumerate(self.sampler.inputs):
            learned = max(self.learned[output], days[0] - ONE_DAY)
            if new := days_since(known, inputs.target, learned, days[-1] + ONE_DAY):
                rows = slice(days.index(new[0]), days.index(new[-1]) + 1)
                targets = samples.targets[rows, ..., output].mT
                self.readouts[output].learn(linear[output][rows], targets)
                self.learned[output] = new[-1]

    def _with_base(self, samples: Samples, linear: Sequence[Floats]) -> Samples:
        pairs = zip(self.readouts, linear, strict=True)
        return replace(samples, base=np.stack([r.predict(x).mT for r, x in pairs], axis=3))
