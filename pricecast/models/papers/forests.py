"""A quantile regression forest for each component, on top of a linear path."""

from dataclasses import dataclass

import numpy as np
from quantile_forest import RandomForestQuantileRegressor

from ...arrays import LEVELS, Q05, Q50, Q95, Flags, Floats
from ...errors import NotEnoughHistory
from .readout import Readout

TREES = 16
MOST_ROWS = 12_000
ROWS_A_TREE = 3000
LEAF = 15
KEPT_A_LEAF = 8
PENALTY = 1.0
COVERAGE = 0.9


@dataclass(frozen=True)
class Cases:
    """A row for each day to forecast, oldest first."""

    linear: Floats  # (n, slots, features), for the linear path and the forests
    further: Floats  # (n, slots, features), for the forests alone
    targets: Floats  # (n, slots, components); NaN where unknown

    def where(self, rows: Flags) -> "Cases":
        return Cases(self.linear[rows], self.further[rows], self.targets[rows])

    @property
    def usable(self) -> Flags:
        return np.asarray(np.isfinite(self.targets.sum(axis=2) + self.linear.sum(axis=2)))


@dataclass(frozen=True)
class Summed:
    """The components' forecasts, added up."""

    linear: Floats  # (n, slots)
    correction: Floats  # (n, slots): the forests' means
    offsets: Floats  # (n, slots, levels): the forests' quantiles, less their median


class ComponentForests:
    def __init__(self, cases: Cases, half_life: float, trees: int = TREES) -> None:
        usable = cases.usable
        if not usable.any():
            raise NotEnoughHistory("The days of load lie too far apart to learn from. Add data.")
        self.readout = Readout(cases.linear.shape[2], cases.targets.shape[2], PENALTY, half_life)
        self.readout.learn(cases.linear, cases.targets)
        linear = self.readout.predict(cases.linear)
        rows, errors = _rows(cases, linear)[usable], (cases.targets - linear)[usable]
        chosen = np.random.default_rng(0).permutation(len(rows))[:MOST_ROWS]
        # One seed gives all forests the same draws, so that their errors tend to cancel.
        self.forests = [
            RandomForestQuantileRegressor(
                trees,
                max_samples=min(ROWS_A_TREE, len(rows)),
                max_features="sqrt",
                min_samples_leaf=LEAF,
                max_samples_leaf=KEPT_A_LEAF,
                random_state=0,
            ).fit(rows[chosen], error)
            for error in errors[chosen].T
        ]

    def predict(self, cases: Cases, levels: Floats = LEVELS) -> Summed:
        """`levels` must have the median in the middle."""
        linear = self.readout.predict(cases.linear)
        shape = linear.shape[:2]
        rows = _rows(cases, linear).reshape(shape[0] * shape[1], -1)
        # Tree by tree, since for a single day a forest's checks cost more than its trees.
        means = [
            np.mean([tree.predict(rows, check_input=False) for tree in forest], axis=0)
            for forest in self.forests
        ]
        each = [
            forest.predict(rows, levels.tolist(), weighted_quantile=False)
            for forest in self.forests
        ]
        quantiles = np.sum(each, axis=0).reshape(*shape, len(levels))
        offsets = quantiles - quantiles[..., len(levels) // 2, None]
        return Summed(linear.sum(axis=2), np.sum(means, axis=0).reshape(shape), offsets)


def _rows(cases: Cases, linear: Floats) -> Floats:
    count, slots, _ = linear.shape
    clock = np.broadcast_to(np.arange(slots)[:, None] / slots, (count, slots, 1))
    columns = [cases.linear, cases.further, clock, linear.sum(axis=2, keepdims=True)]
    return np.nan_to_num(np.concatenate(columns, axis=2, dtype=np.float32))


@dataclass(frozen=True)
class Calibration:
    """How far to follow the forests' correction, and how far to stretch their quantiles.

    Summed quantiles assume that all components err together, and so are seldom the right width.
    """

    trust: float
    stretch: float

    @classmethod
    def of(cls, cases: Cases, held_out: Flags, half_life: float) -> "Calibration":
        """From the errors of trial forests on the rows that they were not shown."""
        shown, hidden = cases.where(~held_out), cases.where(held_out)
        usable = hidden.usable
        if not (usable.any() and shown.usable.any()):
            return cls(0.5, 1.0)
        trial = ComponentForests(shown, half_life, TREES // 2)
        summed = trial.predict(hidden, LEVELS[[Q05, Q50, Q95]])
        errors = (hidden.targets.sum(axis=2) - summed.linear)[usable]
        correction, (low, _, high) = summed.correction[usable], summed.offsets[usable].T
        trust = min(np.linspace(0.25, 1, 4), key=lambda w: np.abs(errors - w * correction).mean())
        errors = errors - trust * correction
        needed = np.abs(errors) / np.maximum(np.where(errors > 0, high, -low), 1e-9)
        return cls(float(trust), float(np.quantile(needed, COVERAGE)))

    def apply(self, summed: Summed) -> tuple[Floats, Floats]:
        """The point forecast (n, slots) and its quantiles (n, slots, 99)."""
        point = summed.linear + self.trust * summed.correction
        return point, point[..., None] + self.stretch * np.sort(summed.offsets, axis=2)
