"""Prices from an echo state network with a readout for each time of day (Ren, 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ...data.day_types import day_types
from ...data.history import History
from ...market import days_between
from ..protocol import Prediction
from .features import LinearFeatures, as_columns
from .ridge import HourlyRidge, apply_weights
from .windows import Scale, days_ago, training_days, windows_before

USUAL_SHARE = 0.7  # of its maximum, for load and supply


class Reservoir:
    """Fixed random weights. Each time of day has a state of its own, which steps once a day."""

    def __init__(self, inputs: int, esn: "Esn") -> None:
        random = np.random.default_rng(0)
        links = random.uniform(-1, 1, (esn.units, esn.units))
        links *= random.random(links.shape) < esn.connectivity
        self.links = csr_array(links * esn.spectral_radius / np.abs(np.linalg.eigvals(links)).max())
        self.feedback = random.uniform(-1, 1, esn.units) * esn.feedback_gain
        self.entry = random.uniform(-1, 1, (inputs, esn.units)) * esn.input_gain / np.sqrt(inputs)

    def run(self, inputs: Floats, previous: Floats) -> Floats:
        """States (n, 24, units), from inputs (n, 24, k) and the previous outputs (n, 24)."""
        states = np.nan_to_num(inputs) @ self.entry
        states += np.nan_to_num(previous)[..., None] * self.feedback
        state = np.zeros(states.shape[1:])
        for drive in states:
            state = drive[:] = np.tanh(drive + (self.links @ state.T).T)
        return np.asarray(states)


@dataclass
class Esn:
    target: str
    units: int = 200
    connectivity: float = 0.05
    spectral_radius: float = 0.8
    input_gain: float = 1.0
    feedback_gain: float = 0.5
    input_penalty: float = 1.5
    state_penalty: float = 60
    washout_days: int = 28  # after which a reservoir has forgotten where it started
    most_days: int = 546
    retrain_days = 28

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        self.features = LinearFeatures(known, self.target, days)
        self.summed = {name: series for name, series in _power_series(known).items() if series}
        self.maxima = {
            name: float(np.abs(np.nan_to_num(power)).max()) or 1.0
            for name, power in self._load_and_supply(known, days).items()
        }
        self.reservoir = Reservoir(self.inputs(known, days[-1:])[1].shape[2], self)
        self.refresh(known, day)

    def refresh(self, known: History, day: date) -> None:
        """Only the readouts learn, and they are cheap to solve anew."""
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        scale, inputs, previous = self.inputs(known, days)
        actual = known.actual_days(self.target, days[0], days[-1])
        self.solve(inputs, previous, scale.forward(actual))

    def predict(self, known: History, day: date) -> Prediction:
        known = known.hourly()
        days = days_between(day - timedelta(self.washout_days), day)
        scale, inputs, previous = self.inputs(known, days)
        scale = Scale(scale.centre[-1:], scale.spread[-1:])
        scale.require_recent(self.target)
        scaled = apply_weights(self.weights, self._extended(inputs, previous)[-1:])[..., 0]
        powers = self._load_and_supply(known, [day])
        used = [name for name, power in powers.items() if np.isfinite(power).all()]
        lacked = [name for name in _power_series(known) if name not in used]
        report = self.features.report(known, day)
        details = {"inputs": (*report["inputs"], *used), "lacked": (*report["lacked"], *lacked)}
        return Prediction(scale.inverse(scaled)[0], details=details)

    def inputs(self, known: History, days: Sequence[date]) -> tuple[Scale, Floats, Floats]:
        """Each day's scale, inputs (n, 24, k) and previous output (n, 24)."""
        prices = days_ago(windows_before(known, [self.target], days), 1)
        columns = [day_types(known.market, days[0], days[-1])[["day_off"]].to_numpy()]
        for name, power in self._load_and_supply(known, days).items():
            columns += power_at_price_extremes(days_ago(power, 1) / self.maxima[name], prices)
        scale, linear = self.features.of(known, days)
        inputs = np.concatenate([as_columns(columns, len(days), 24), linear], axis=2)
        return scale, inputs, scale.forward(prices)

    def solve(self, inputs: Floats, previous: Floats, outputs: Floats) -> None:
        """The whole of training: run the reservoir, and fit the readouts by ridge regression."""
        counts = inputs.shape[2] + 1, self.units
        penalty = np.repeat([self.input_penalty, self.state_penalty], counts)
        readout = HourlyRidge(len(penalty), 1, penalty)
        readout.learn(self._extended(inputs, previous), outputs[..., None])
        self.weights = readout.weights

    def _extended(self, inputs: Floats, previous: Floats) -> Floats:
        states = self.reservoir.run(inputs, previous)
        return np.concatenate([inputs, previous[..., None], states], axis=2)

    def _load_and_supply(self, known: History, days: Sequence[date]) -> dict[str, Floats]:
        return {name: windows_before(known, series, days) for name, series in self.summed.items()}


def power_at_price_extremes(power: Floats, prices: Floats) -> list[Floats]:
    """A day's load or supply at its highest price, at its lowest, and on average."""
    extremes = np.column_stack([prices.argmax(axis=1), prices.argmin(axis=1)])
    at = np.column_stack([np.take_along_axis(power, extremes, axis=1), power.mean(axis=1)])
    # Centred on a usual level, which then also stands in for a missing day.
    return list(np.nan_to_num(at - USUAL_SHARE).T[..., None])


def _power_series(known: History) -> dict[str, list[str]]:
    load: list[str] = [name for name in ("load", "load_forecast") if name in known.series]
    supply = sorted(name for name in known.series if name.startswith("generation_"))
    return {"load": load[:1], "supply": supply}
