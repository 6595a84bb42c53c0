"""The default blend with and without the three price models, and what those cost."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.accuracy import diebold_mariano
from benchmarks.markets import GANSU, PAPER_MODELS, SPAIN
from pricecast.data.history import History
from pricecast.forecaster import Forecaster
from pricecast.models.papers.decomposition import cache


class Once:
    """A guard that lets two blends share a day's work on the members that both have."""

    def __init__(self):
        self.done = {}

    def __call__(self, work, label):
        if label not in self.done:
            self.done[label] = work()
        return self.done[label]


def _morning(forecasters, history, day, cold):
    """Each blend's forecast, and the core-seconds of each paper's model."""
    once, seconds = Once(), dict.fromkeys(PAPER_MODELS, 0.0)

    def timed(work, label):
        started, name = time.process_time(), label.split()[1]
        try:
            return once(work, label)
        finally:
            seconds[name] = seconds.get(name, 0.0) + time.process_time() - started

    for forecaster in forecasters:
        forecaster.train(history, day, timed)
        for member in () if cold else forecaster.slow_members(day):
            forecaster.adopt(timed(partial(member.train, history, day), f"{member} training"))
    made = [each.forecast(history, day, timed, reasons=False).price for each in forecasters]
    return made, seconds


def rows(case, from_nothing=False):
    if from_nothing:
        cache.shared.clear()  # so that the cost includes every decomposition
    listed = replace(case.market, price_members=(*case.market.price_members, *PAPER_MODELS))
    history = History(listed, case.table)
    forecasters = [Forecaster(market, ["price"]) for market in (case.market, listed)]
    frames, costs, weights, resting = [], [], [], []
    for day in case.days:
        (plain, longer), seconds = _morning(forecasters, history, day, cold=day == case.first)
        costs.append(seconds)
        if plain is not None:
            columns = {"default": plain.point, "with the three": longer.point, **longer.members}
            actual = history.actuals("price", plain.times)
            frames.append(pd.DataFrame({"actual": actual, **columns}, plain.times))
            weights.append(longer.weights)
            resting += longer.resting
    frame, weights, costs = pd.concat(frames), pd.DataFrame(weights).fillna(0), pd.DataFrame(costs)
    mae = frame.sub(frame["actual"], axis=0).abs().mean()
    yield {"data": case.file, "model": "default", "MAE": mae["default"]}
    yield {
        "data": case.file,
        "model": "with the three",
        "MAE": mae["with the three"],
        "change %": 100 * (mae["with the three"] / mae["default"] - 1),
        "p": diebold_mariano(frame["actual"], frame["with the three"], frame["default"]),
    }
    for name in PAPER_MODELS:
        row = {"data": case.file, "model": name, "MAE": mae[name], "weight": weights[name].mean()}
        row["days resting"] = resting.count(name)
        if from_nothing:  # a slow member's first training is on the second night
            first, nights = costs[name][:2], costs[name][2:]
            row |= {"first s": first.max(), "median s": np.median(nights), "most s": nights.max()}
        yield row


PARTS = {"spain": partial(rows, SPAIN, from_nothing=True), "gansu": partial(rows, GANSU)}
