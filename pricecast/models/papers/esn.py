"""Prices from an echo state network with a readout for each time of day (Ren, 2016)."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ...data.day_types import day_types
from ...data.history import History
from ...market import days_between
from ..protocol import Prediction
from .inputs import Inputs, as_columns
from .readout import Readout, read_out
from .windows import Scale, before, require_recent, training_days

UNITS = 200
CONNECTIVITY = 0.05
SPECTRAL_RADIUS = 0.8
INPUT_GAIN = 1.0
FEEDBACK_GAIN = 0.5
INPUT_PENALTY, STATE_PENALTY = 1.5, 60
WASHOUT = 28  # days, after which a reservoir has forgotten where it started
MOST_DAYS = 546
USUAL_SHARE = 0.7  # of its maximum, for load and supply


class Reservoir:
    """Fixed random weights. Each time of day has a state of its own, which steps once a day."""

    def __init__(self, inputs: int) -> None:
        random = np.random.default_rng(0)
        links = random.uniform(-1, 1, (UNITS, UNITS))
        links *= random.random(links.shape) < CONNECTIVITY
        self.links = csr_array(links * SPECTRAL_RADIUS / np.abs(np.linalg.eigvals(links)).max())
        self.feedback = random.uniform(-1, 1, UNITS) * FEEDBACK_GAIN
        self.entry = random.uniform(-1, 1, (inputs, UNITS)) * INPUT_GAIN / np.sqrt(inputs)

    def run(self, inputs: Floats, previous: Floats) -> Floats:
        """States (n, 24, UNITS), from inputs (n, 24, k) and the previous outputs (n, 24)."""
        states = np.nan_to_num(inputs) @ self.entry
        states += np.nan_to_num(previous)[..., None] * self.feedback
        state = np.zeros(states.shape[1:])
        for drive in states:
            state = drive[:] = np.tanh(drive + (self.links @ state.T).T)
        return np.asarray(states)


class Esn:
    retrain_days = 28

    def __init__(self, target: str) -> None:
        self.target = target

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, MOST_DAYS)
        self.inputs = Inputs(known, self.target, days)
        self.sides = {side: series for side, series in _sides(known).items() if series}
        self.maxima = {
            side: float(np.abs(np.nan_to_num(before(known, series, days))).max()) or 1.0
            for side, series in self.sides.items()
        }
        self.reservoir = Reservoir(self.drive(known, days[-1:])[1].shape[2])
        self._learn(known, days)

    def refresh(self, known: History, day: date) -> None:
        """Only the readouts learn, and they are cheap to solve anew."""
        known = known.hourly()
        self._learn(known, training_days(known, self.target, day, MOST_DAYS))

    def predict(self, known: History, day: date) -> Prediction:
        known = known.hourly()
        scale, inputs, previous = self.drive(known, days_between(day - timedelta(WASHOUT), day))
        scale = Scale(scale.centre[-1:], scale.spread[-1:])
        require_recent(scale, self.target)
        scaled = read_out(self.weights, self._extended(inputs, previous)[-1:])[..., 0]
        used = [
            side
            for side, series in self.sides.items()
            if np.isfinite(before(known, series, [day])).all()
        ]
        lacked = [side for side in _sides(known) if side not in used]
        report = self.inputs.report(known, day)
        details = {"inputs": (*report["inputs"], *used), "lacked": (*report["lacked"], *lacked)}
        return Prediction(scale.inverse(scaled)[0], details=details)

    def drive(self, known: History, days: Sequence[date]) -> tuple[Scale, Floats, Floats]:
        """Each day's scale, inputs (n, 24, k) and previous output (n, 24)."""
        prices = before(known, [self.target], days)
        scale, yesterday = self.inputs.scale(prices), prices[:, -1]
        extremes = np.column_stack([yesterday.argmax(axis=1), yesterday.argmin(axis=1)])
        period_type = day_types(known.market, days[0], days[-1])[["day_off"]].to_numpy()
        columns = [period_type]
        for side, series in self.sides.items():
            power = before(known, series, days)[:, -1] / self.maxima[side]
            at = np.column_stack([np.take_along_axis(power, extremes, axis=1), power.mean(axis=1)])
            # Centred on a usual level, which then also stands in for a missing day.
            columns += list(np.nan_to_num(at - USUAL_SHARE).T[..., None])
        features = [as_columns(columns, len(days), 24), self.inputs.features(known, days, prices)]
        return scale, np.concatenate(features, axis=2), scale.forward(yesterday)

    def solve(self, inputs: Floats, previous: Floats, outputs: Floats) -> None:
        """The whole of training: run the reservoir, and fit the readouts by ridge regression."""
        penalty = np.repeat([INPUT_PENALTY, STATE_PENALTY], [inputs.shape[2] + 1, UNITS])
        readout = Readout(len(penalty), 1, penalty)
        readout.learn(self._extended(inputs, previous), outputs[..., None])
        self.weights = readout.weights

    def _learn(self, known: History, days: Sequence[date]) -> None:
        scale, inputs, previous = self.drive(known, days)
        actual = known.actual_days(self.target, days[0], days[-1])
        self.solve(inputs, previous, scale.forward(actual))

    def _extended(self, inputs: Floats, previous: Floats) -> Floats:
        states = self.reservoir.run(inputs, previous)
        return np.concatenate([inputs, previous[..., None], states], axis=2)


def _sides(known: History) -> dict[str, list[str]]:
    """The series that make up demand and supply."""
    load: list[str] = [name for name in ("load", "load_forecast") if name in known.series]
    return {
        "load": load[:1],
        "supply": sorted(name for name in known.series if name.startswith("generation_")),
    }
