"""The echo state network against back-propagation, on the same inputs and days."""

import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from benchmarks.markets import GANSU_SUMMER, SPAIN
from pricecast.models.papers.esn import Esn, Reservoir
from pricecast.models.papers.windows import training_days

from .scores import errors


def back_propagation(inputs, outputs):
    """As many hidden units as the reservoir has, stopped early on a tenth of the rows."""
    known = np.isfinite(outputs) & np.isfinite(inputs).all(axis=1)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network = MLPRegressor(hidden_layer_sizes=Esn.units, early_stopping=True, random_state=0)
        return network.fit(inputs[known], outputs[known])


def one_an_hour(inputs, outputs):
    networks = [back_propagation(inputs[:, hour], outputs[:, hour]) for hour in range(24)]
    return lambda x: np.column_stack([n.predict(x[:, hour]) for hour, n in enumerate(networks)])


def one_for_all_hours(inputs, outputs):
    def pooled(x):
        return np.hstack([x.reshape(-1, x.shape[2]), np.tile(np.eye(24), (len(x), 1))])

    network = back_propagation(pooled(inputs), outputs.ravel())
    return lambda x: network.predict(pooled(x)).reshape(-1, 24)


def rows():
    for case in SPAIN, GANSU_SUMMER:
        known, history = case.before_test, case.hourly
        model = Esn("price")
        model.fit(known, case.first)
        days = training_days(known, "price", case.first, model.most_days)
        scale, inputs, previous = model.inputs(known, days)
        outputs = scale.forward(known.actual_days("price", days[0], days[-1]))

        started = time.process_time()
        model.reservoir = Reservoir(inputs.shape[2], model)
        model.solve(inputs, previous, outputs)
        seconds = {"ESN": time.process_time() - started}
        forecasts = {"ESN": [model.predict(history, day).point for day in case.days]}

        scale, test, _ = model.inputs(history, case.days)
        for name, train in ("BP, one an hour", one_an_hour), ("BP, pooled", one_for_all_hours):
            started = time.process_time()
            predict = train(inputs, outputs)
            seconds[name] = time.process_time() - started
            forecasts[name] = scale.inverse(predict(np.nan_to_num(test)))
        for name, forecast in forecasts.items():
            yield {
                "data": case.file,
                "model": name,
                **errors(np.clip(forecast, *case.market.bounds("price")), case.actual()),
                "training s": seconds[name],
                "times ESN's": seconds[name] / seconds["ESN"],
            }
