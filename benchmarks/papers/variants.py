"""Other ways to split a series and to train on it, for comparison only."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.markets import AFTER_AUCTION, SPAIN
from pricecast.models.papers.inputs import Measured
from pricecast.models.papers.networks.sequences import SequenceMaker
from pricecast.models.papers.networks.summed import SummedNetworks
from pricecast.models.papers.windows import Components, training_days

from .scores import errors

PAST_ONLY, LOOK_AHEAD = "past only", "look-ahead"
# The operators' wind and solar forecasts really appear after the auction.
SPAIN_BEFORE_AUCTION = replace(SPAIN, market=replace(SPAIN.market, published=AFTER_AUCTION))
SPAINS = {"with": SPAIN, "without": SPAIN_BEFORE_AUCTION}


@dataclass(frozen=True)
class Undivided:
    names = ("whole",)

    def __call__(self, signal, slots):
        return signal[None].copy()


class LookAheadMaker(SequenceMaker):
    """LOOK-AHEAD. Splits each series' training and test days in one piece."""

    def __init__(self, case, known, days, *parts):
        super().__init__(known, days, *parts)
        self.first, self.splits = days[0] - timedelta(days=30), {}
        for channel in self.least_spreads:
            values = pd.Series(channel.daily(case.hourly, self.first, case.last).ravel())
            total = values.interpolate(limit_direction="both").to_numpy()
            split = self.components.method((total - total.mean()) / total.std(), 24) * total.std()
            split[-1] += total.mean()
            self.splits[channel] = split.reshape(len(split), -1, 24).swapaxes(0, 1)

    def _days(self, channel, days, lag):
        return self.splits[channel][[(day - self.first).days - lag for day in days]]

    def _read(self, channel, days, windows):
        lags = np.arange(self.components.days, 0, -1) - channel.days_ahead
        return np.concatenate([self._days(channel, days, lag) for lag in lags], axis=2)

    def _outcome(self, known, target, days):
        return self._days(Measured((target,)), days, 0)


class Experiment:
    """A model's design with another network, split or inputs, trained once before the test."""

    def __init__(self, case, model, network, method, split=PAST_ONLY, inputs=(), load=False):
        known = case.before_test
        days = training_days(known, "price", case.first, model.most_days)
        components = getattr(method, "components", Components)(method, model.days_read)
        parts = components, ["price", "load"][: 1 + load], inputs
        if split == LOOK_AHEAD:
            maker = LookAheadMaker(case, known, days, *parts)
        else:
            maker = SequenceMaker(known, days, *parts)
        self.case, self.every = case, np.full(len(method.names), True)
        self.trained = SummedNetworks(known, days, maker, network, model)

    def errors(self, kept=None):
        kept = self.every if kept is None else kept
        made = self.trained.forecast(self.case.hourly, self.case.days, kept)
        return errors(made["price"], self.case.actual())
