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


def mornings(case):
    """For each test day, the two forecasts, the actual prices and the papers' models' seconds."""
    listed = replace(case.market, price_members=(*case.market.price_members, *PAPER_MODELS))
    history = History(listed, case.table)
    forecasters = [Forecaster(market, ["price"]) for market in (case.market, listed)]
    for day in case.days:
        made, seconds = _morning(forecasters, history, day, cold=day == case.first)
        yield *made, history.actuals("price", listed.intervals(day)), seconds


def scored(case, days):
    frames, costs, weights, resting = [], [], [], []
    for plain, longer, actual, seconds in days:
        costs.append(seconds)
        if plain is not None:
            columns = {"default": plain.point, "with the three": longer.point, **longer.members}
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
        nights = costs[name][2:]  # a slow member's first training is on the second
        yield row | {"median s": np.median(nights), "mean s": nights.mean(), "most s": nights.max()}


def rows(case):
    return scored(case, mornings(case))


PARTS = {case.file: partial(rows, case) for case in (SPAIN, GANSU)}
