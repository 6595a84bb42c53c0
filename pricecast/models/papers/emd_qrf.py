"""Load quantiles from EMD and a quantile regression forest per component (Yin and others)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from ...arrays import Floats
from ...data.day_types import day_types
from ...data.history import History
from ..protocol import Prediction
from .decomposition.emd import Emd
from .design import ABOVE_ZERO, Design, check_settings, paper_defaults
from .features import WEATHER, LinearFeatures, as_columns, daily_mean, day_of_year, training_spread
from .forests import ComponentForests, ForestData, ForestSettings
from .windows import (
    FEWEST_DAYS,
    WEEK,
    Components,
    Scale,
    days_ago,
    days_since,
    past_week,
    training_days,
    windows_before,
)

DAY_TYPES = ["weekday", "day_off", "holiday", "break_length", "lunar_new_year"]
WIDENING_STEP = 0.15  # a day wholly outside the 90% interval widens it by about this share
MOST_WIDENING = 2


@paper_defaults(trees=48, most_rows=20_000, rows_a_tree=5000, leaf_size=5, split_share=0.25)
@dataclass
class EmdQrf(ForestSettings):
    """The forests are grown in `fit`. `refresh` moves the linear path, or else their width."""

    target: str
    design: Design = "hybrid"
    bandwidth: float | None = None  # a share of the 90% width; else the likeliest of late
    retrain_days = 28

    def __post_init__(self) -> None:
        counts = dict.fromkeys(("trees", "most_rows", "rows_a_tree", "leaf_size", "kept_a_leaf"), 1)
        sizes = dict.fromkeys(("bandwidth", "split_share", "penalty", "half_life"), ABOVE_ZERO)
        least = counts | sizes | {"most_days": FEWEST_DAYS}
        check_settings(self, least, {"bandwidth": 1, "split_share": 1})
        self.components = Components(Emd(), days=1)
        self.widening = 1.0  # what recent misses have added to the stretch; it outlasts a fit

    def fit(self, known: History, day: date) -> None:
        days = training_days(known, self.target, day, self.most_days)
        self.least_spread = training_spread(known, self.target, days) / 20
        self.weather = [name for name in WEATHER if name in known.series]
        hybrid = self.design == "hybrid"
        self.features = LinearFeatures(known, self.target, days) if hybrid else None
        with self.components.renewed():
            data = self.training_data(known, days)
        self.forests, self.learned = ComponentForests(data, self), days[-1]
        every_fourth_week = np.arange(len(days))[::-1] // WEEK % 4 == 0
        self.forests.tune(data, every_fourth_week)
        self.forests.stretch *= self.widening

    def refresh(self, known: History, day: date) -> None:
        if days := days_since(known, self.target, self.learned, day):
            data = self.training_data(known, days)
            if self.forests.ridge:
                self.forests.ridge.learn(data.linear, data.targets)
            else:  # nothing else calibrates the quantiles that the paper's design issues
                wanted = self.widening * np.exp(WIDENING_STEP * self.forests.excess_misses(data))
                wanted = float(np.clip(wanted, 1 / MOST_WIDENING, MOST_WIDENING))
                self.forests.stretch *= wanted / self.widening
                self.widening = wanted
            self.learned = days[-1]

    def predict(self, known: History, day: date) -> Prediction:
        scale, start, data = self.inputs(known, [day])
        scale.require_recent(self.target)
        point, quantiles = self.forests.predict(data)
        level = start.sum(axis=2)
        return Prediction(
            scale.inverse(level + point)[0],
            scale.inverse(level[0, :, None] + quantiles[0]),
            self._report(known, day) | {"components": self.components.names},
            calibrated=self.design == "paper",
            bandwidth=self.bandwidth,
        )

    def training_data(self, known: History, days: Sequence[date]) -> ForestData:
        scale, start, data = self.inputs(known, days)
        targets = scale.shares(self.components.on(known, self.target, days)).mT
        return replace(data, targets=targets - start)

    def inputs(self, known: History, days: Sequence[date]) -> tuple[Scale, Floats, ForestData]:
        """The scale, the (n, slots, components) that the targets count from, and the data."""
        load = windows_before(known, [self.target], days)
        scale = Scale.of(load, self.least_spread)
        past = scale.shares(self.components.split(load)).mT
        weather = [windows_before(known, [name], days) for name in self.weather]
        columns = [day_of_year(days), scale.spread, *(daily_mean(days_ago(w, 1)) for w in weather)]
        if self.features:
            linear, start = self.features.of(known, days)[1], np.zeros_like(past)
        else:
            # A forest cannot leave the range that it has seen, so it learns the change in a day.
            linear, start = past[..., :0], past
            columns += _calendar(known, days) + _course(load, scale)
            columns += [daily_mean(days_ago(w, 2) - past_week(w).mean(axis=1)) for w in weather]
        nonlinear = np.concatenate([past, as_columns(columns, len(days), known.slots)], axis=2)
        return scale, start, ForestData(linear, nonlinear, np.full_like(past, np.nan))

    def _report(self, known: History, day: date) -> dict[str, tuple[str, ...]]:
        if self.features:
            return self.features.report(known, day)
        present = [name for name in self.weather if np.isfinite(known.window(name, day, 2)).any()]
        wanted = dict.fromkeys(["temperature", *self.weather])
        lacked = tuple(name for name in wanted if name not in present)
        return {"inputs": (self.target, *present), "lacked": lacked}


def _calendar(known: History, days: Sequence[date]) -> list[Floats]:
    types = day_types(known.market, days[0] - timedelta(days=WEEK), days[-1])
    off = types[["day_off"]].to_numpy()
    today, yesterday, week_ago = off[WEEK:], off[WEEK - 1 : -1], off[:-WEEK]
    return [*types[DAY_TYPES].to_numpy()[WEEK:].T[..., None], week_ago, today - yesterday]


def _course(load: Floats, scale: Scale) -> list[Floats]:
    """Yesterday's load, how earlier days differed from it, and how it ended against a week ago."""
    yesterday, *earlier = (scale.forward(days_ago(load, ago)) for ago in (1, 2, WEEK, WEEK + 1))
    changes = [day - yesterday for day in (*earlier, scale.forward(past_week(load).mean(axis=1)))]
    return [yesterday, *changes, changes[2][:, -1:], daily_mean(changes[0])]
