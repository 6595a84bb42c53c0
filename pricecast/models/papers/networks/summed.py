"""Decompose, forecast each component with a network of its own, and sum."""

from collections.abc import Sequence
from datetime import date, timedelta

from ....arrays import Flags, Floats
from ....data.history import History
from ....insight import Component
from ....market import days_between
from ..windows import days_since
from .linear_path import LinearPath
from .sequences import SequenceMaker, Sequences
from .training import Architecture, ComponentNetworks, NetworkSettings


class SummedNetworks:
    """Building one trains it. The newest of `days` are kept back to stop the networks early."""

    def __init__(
        self,
        known: History,
        days: Sequence[date],
        maker: SequenceMaker,
        architecture: Architecture,
        settings: NetworkSettings,
    ) -> None:
        self.maker, self.batch_size = maker, settings.batch_size
        self.first, self.learned = days[0], days[-1]
        cut = len(days) - min(settings.validation_days, len(days) // 5)
        with maker.components.renewed():
            data = maker.training_data(known, days)
        self.linear_path = None
        if settings.design == "hybrid":
            self.linear_path = path = LinearPath(known, days, maker.outputs, settings.penalty)
            columns = path.columns(known, days, data)
            path.learn(known, days[:cut], data, columns)
            data = path.beneath(data, columns)
            path.learn(known, days, data, columns)
        self.networks = ComponentNetworks(architecture, data, settings)
        self.networks.fit(data[:cut], data[cut:])
        # What the validation days' components were, and what was forecast: (n, components, 24).
        self.validation = data[cut:].targets[..., 0], self.networks.predict(data[cut:])[..., 0]

    def refresh(self, known: History, day: date) -> None:
        if new := days_since(known, self.maker.outputs[0], self.learned, day):
            first = max(self.first, min(new[0], new[-1] - timedelta(days=self.batch_size - 1)))
            days = days_between(first, new[-1])
            data = self.maker.training_data(known, days)
            if path := self.linear_path:
                columns = path.columns(known, days, data)
                path.learn(known, days, data, columns)
                data = path.beneath(data, columns)
            self.networks.refresh(data[-self.batch_size :])
            self.learned = new[-1]

    def forecast(self, known: History, days: Sequence[date], kept: Flags) -> dict[str, Floats]:
        """Each output's (n, 24), as the sum of the `kept` components."""
        data, scales = self.maker.inputs(known, days)
        outputs = self.maker.outputs
        scales[0].require_recent(outputs[0])
        summed = self.networks.predict(self._on_path(known, days, data))[:, kept].sum(axis=1)
        return {name: scales[k].inverse(summed[..., k]) for k, name in enumerate(outputs)}

    def components_read(self, known: History, day: date, kept: Flags) -> tuple[Component, ...]:
        """The target's, in its own unit."""
        components = self.maker.components
        values = components.before(known, self.maker.outputs[:1], [day])[0]
        parts = zip(components.names, values, kept.tolist(), strict=True)
        return tuple(Component(*part) for part in parts)

    def report(self, known: History, day: date) -> dict[str, tuple[str, ...]]:
        """The series that were used for `day`, and those that would have been if known."""
        if self.linear_path:
            return self.linear_path.features[0].report(known, day)
        return {"inputs": (self.maker.outputs[0],), "lacked": ()}

    def _on_path(self, known: History, days: Sequence[date], data: Sequences) -> Sequences:
        path = self.linear_path
        return path.beneath(data, path.columns(known, days, data)) if path else data
