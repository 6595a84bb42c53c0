"""Prices from an echo state network with a readout for each time of day (Ren, 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ...data.history import History
from ...market import days_between
from ..protocol import Prediction
from .design import ABOVE_ZERO, Design, check_settings, paper_defaults
from .esn_inputs import EsnInputs
from .features import LinearFeatures, training_spread
from .inputs import used_and_lacked
from .ridge import HourlyRidge, apply_weights
from .windows import FEWEST_DAYS, Scale, days_ago, training_days, windows_before

PAPER_INPUTS = ("load", "supply")


class Reservoir:
    """Fixed random weights. Each time of day has a state of its own, which steps once a day."""

    def __init__(self, inputs: int, esn: "Esn") -> None:
        random = np.random.default_rng(0)
        links = random.uniform(-1, 1, (esn.units, esn.units))
        links *= random.random(links.shape) < esn.connectivity
        radius = np.abs(np.linalg.eigvals(links)).max() or 1.0  # few links may close no loop
        self.links = csr_array(links * esn.spectral_radius / radius)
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


@paper_defaults(input_scale=4, state_penalty=10, most_days=1092)
@dataclass
class Esn:
    target: str
    units: int = 200
    connectivity: float = 0.05
    spectral_radius: float = 0.8
    input_scale: float = 1.0  # of load and supply, once they are shares of their maxima
    input_gain: float = 1.0
    feedback_gain: float = 0.5
    input_penalty: float = 1.5
    state_penalty: float = 60
    washout_days: int = 28  # after which a reservoir has forgotten where it started
    most_days: int = 546
    design: Design = "hybrid"
    retrain_days = 28

    def __post_init__(self) -> None:
        above_zero = dict.fromkeys(("connectivity", "input_penalty", "state_penalty"), ABOVE_ZERO)
        least = {"units": 1, "spectral_radius": 0, "washout_days": 0, "most_days": FEWEST_DAYS}
        check_settings(self, least | above_zero, {"connectivity": 1})

    def fit(self, known: History, day: date) -> None:
        known = known.hourly()
        days = training_days(known, self.target, day, self.most_days)
        self.least_spread = training_spread(known, self.target, days) / 20
        self.own_inputs = EsnInputs(known, self.target, days, day)
        hybrid = self.design == "hybrid"
        self.features = LinearFeatures(known, self.target, days) if hybrid else None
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
        scaled = self.outputs(inputs, previous)[-1:]
        return Prediction(scale.inverse(scaled)[0], details=self._report(known, day))

    def inputs(self, known: History, days: Sequence[date]) -> tuple[Scale, Floats, Floats]:
        """Each day's scale, inputs (n, 24, k) and previous output (n, 24)."""
        prices = windows_before(known, [self.target], days)
        scale = Scale.of(prices, self.least_spread)
        inputs = self.input_scale * self.own_inputs.of(known, days, prices)
        if self.features:
            inputs = np.concatenate([inputs, self.features.of(known, days)[1]], axis=2)
        return scale, inputs, scale.forward(days_ago(prices, 1))

    def solve(self, inputs: Floats, previous: Floats, outputs: Floats) -> None:
        """The whole of training: run the reservoir, and fit the readouts by ridge regression."""
        extended = self._extended(inputs, previous)
        counts = extended.shape[2] - self.units, self.units
        penalty = np.repeat([self.input_penalty, self.state_penalty], counts)
        readout = HourlyRidge(len(penalty), 1, penalty)
        readout.learn(extended, outputs[..., None])
        self.weights = readout.weights

    def outputs(self, inputs: Floats, previous: Floats) -> Floats:
        return apply_weights(self.weights, self._extended(inputs, previous))[..., 0]

    def read_out(self, inputs: Floats, previous: Floats) -> Floats:
        """What the readouts take beside the state: the input and the previous output."""
        if self.features:  # they hold a constant, and the rest of yesterday
            return np.concatenate([inputs, previous[..., None]], axis=2)
        whole_day = np.repeat(previous[:, None], 24, axis=1)
        return np.concatenate([inputs, np.ones((len(inputs), 24, 1)), whole_day], axis=2)

    def _extended(self, inputs: Floats, previous: Floats) -> Floats:
        states = self.reservoir.run(inputs, previous)
        return np.concatenate([self.read_out(inputs, previous), states], axis=2)

    def _report(self, known: History, day: date) -> dict[str, tuple[str, ...]]:
        powers = self.own_inputs.powers
        used, lacked = used_and_lacked(known, day, powers.items())
        lacked += [name for name in PAPER_INPUTS if name not in powers]
        linear = self.features.report(known, day) if self.features else {}
        return {
            "inputs": tuple(dict.fromkeys([self.target, *linear.get("inputs", ()), *used])),
            "lacked": tuple(dict.fromkeys([*linear.get("lacked", ()), *lacked])),
        }
