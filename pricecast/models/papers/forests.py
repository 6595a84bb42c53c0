"""A quantile regression forest for each component, on top of a linear path if there is one."""

from dataclasses import dataclass, replace

import numpy as np
from quantile_forest import RandomForestQuantileRegressor

from ...arrays import LEVELS, Q05, Q50, Q95, Flags, Floats
from ...errors import NotEnoughHistory
from ...phrases import Phrase
from .ridge import HourlyRidge

COVERAGE = 0.9  # of the interval from Q05 to Q95


@dataclass(kw_only=True)
class ForestSettings:
    trees: int = 16
    most_rows: int = 12_000
    rows_a_tree: int = 3000
    leaf_size: int = 15
    kept_a_leaf: int = 8
    split_share: float | None = None  # of the inputs, tried at a split; else their square root
    penalty: float = 1.0  # of the linear path
    half_life: float = 365  # of the linear path, in rows of `ForestData`
    most_days: int = 728


@dataclass(frozen=True)
class ForestData:
    """A row for each day to forecast, oldest first."""

    linear: Floats  # (n, slots, features), for the linear path and the forests; none, for no path
    nonlinear: Floats  # (n, slots, features), for the forests alone
    targets: Floats  # (n, slots, components); NaN where unknown

    def where(self, rows: Flags) -> "ForestData":
        return ForestData(self.linear[rows], self.nonlinear[rows], self.targets[rows])

    @property
    def usable(self) -> Flags:
        return np.asarray(np.isfinite(self.targets.sum(axis=2) + self.linear.sum(axis=2)))


class ComponentForests:
    correction_weight = 0.5  # how far the point forecast follows the forests
    stretch = 1.0  # of their quantiles

    def __init__(self, data: ForestData, settings: ForestSettings) -> None:
        self.settings, usable = settings, data.usable
        if not usable.any():
            raise NotEnoughHistory(
                Phrase("The days of load lie too far apart to learn from. Add data.")
            )
        features, components = data.linear.shape[2], data.targets.shape[2]
        self.ridge = None
        if features:
            self.ridge = HourlyRidge(features, components, settings.penalty, settings.half_life)
            self.ridge.learn(data.linear, data.targets)
        else:
            self.correction_weight = 1.0
        linear = self.linear_path(data)
        rows, errors = _forest_inputs(data, linear)[usable], (data.targets - linear)[usable]
        chosen = np.random.default_rng(0).permutation(len(rows))[: settings.most_rows]
        # One seed gives all forests the same draws, so that their errors tend to cancel.
        self.forests = [
            RandomForestQuantileRegressor(
                settings.trees,
                max_samples=min(settings.rows_a_tree, len(chosen)),
                max_features=settings.split_share or "sqrt",
                min_samples_leaf=settings.leaf_size,
                max_samples_leaf=settings.kept_a_leaf,
                random_state=0,
            ).fit(rows[chosen], error)
            for error in errors[chosen].T
        ]

    def tune(self, data: ForestData, held_out: Flags) -> None:
        """Set the weight and the stretch from the errors of smaller forests on held-out rows.

        Summed quantiles assume that all components err together, so their width is seldom right.
        """
        training, test = data.where(~held_out), data.where(held_out)
        if not (test.usable.any() and training.usable.any()):
            return
        half = replace(self.settings, trees=max(self.settings.trees // 2, 1))
        parts = ComponentForests(training, half)._summed(test, LEVELS[[Q05, Q50, Q95]])
        linear, correction, offsets = (part[test.usable] for part in parts)
        errors = test.targets.sum(axis=2)[test.usable] - linear
        weights = np.linspace(0.25, 1, 4) if self.ridge else [1.0]
        weight = min(weights, key=lambda w: np.abs(errors - w * correction).mean())
        errors, (low, _, high) = errors - weight * correction, offsets.T
        needed = np.abs(errors) / np.maximum(np.where(errors > 0, high, -low), 1e-9)
        self.correction_weight, self.stretch = float(weight), float(np.quantile(needed, COVERAGE))

    def predict(self, data: ForestData) -> tuple[Floats, Floats]:
        """The point forecast (n, slots) and its quantiles (n, slots, 99)."""
        linear, correction, offsets = self._summed(data, LEVELS)
        point = linear + self.correction_weight * correction
        return point, point[..., None] + self.stretch * np.sort(offsets, axis=2)

    def excess_misses(self, data: ForestData) -> float:
        """How many days' worth of slots fell outside the 90% interval, beyond the due tenth."""
        quantiles, actual = self.predict(data)[1], data.targets.sum(axis=2)
        missed = (actual < quantiles[..., Q05]) | (actual > quantiles[..., Q95])
        return float((missed - (1 - COVERAGE))[data.usable].sum() / actual.shape[1])

    def linear_path(self, data: ForestData) -> Floats:
        """(n, slots, components), all zero where there is none."""
        return self.ridge.predict(data.linear) if self.ridge else np.zeros(data.targets.shape)

    def _summed(self, data: ForestData, levels: Floats) -> tuple[Floats, Floats, Floats]:
        """The linear path, the forests' means, and their quantiles less the middle level's."""
        linear = self.linear_path(data)
        shape = linear.shape[:2]
        rows = _forest_inputs(data, linear).reshape(shape[0] * shape[1], -1)
        means, each = [], []
        for forest in self.forests:
            # Tree by tree, since for a single day a forest's checks cost more than its trees.
            means.append(np.mean([tree.predict(rows, check_input=False) for tree in forest], 0))
            each.append(forest.predict(rows, levels.tolist(), weighted_quantile=False))
        quantiles = np.sum(each, axis=0).reshape(*shape, len(levels))
        offsets = quantiles - quantiles[..., len(levels) // 2, None]
        return linear.sum(axis=2), np.sum(means, axis=0).reshape(shape), offsets


def _forest_inputs(data: ForestData, linear: Floats) -> Floats:
    count, slots, _ = linear.shape
    time_of_day = np.broadcast_to(np.arange(slots)[:, None] / slots, (count, slots, 1))
    columns = [data.linear, data.nonlinear, time_of_day, linear.sum(axis=2, keepdims=True)]
    return np.nan_to_num(np.concatenate(columns, axis=2, dtype=np.float32))
