"""The echo state network against back-propagation, on the same inputs and days."""

import time
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from pricecast.models.papers.esn import MOST_DAYS, UNITS, Esn, Reservoir
from pricecast.models.papers.windows import training_days

from .common import GANSU, SPAIN, errors


def back_propagation(inputs, outputs):
    """As many hidden units as the reservoir has, stopped early on a tenth of the rows."""
    known = np.isfinite(outputs) & np.isfinite(inputs).all(axis=1)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network = MLPRegressor(hidden_layer_sizes=UNITS, early_stopping=True, random_state=0)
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
    for experiment in SPAIN, GANSU:
        known, history = experiment.before_test, experiment.history
        model = Esn("price")
        model.fit(known, experiment.first)
        days = training_days(known, "price", experiment.first, MOST_DAYS)
        scale, inputs, previous = model.drive(known, days)
        outputs = scale.forward(known.actual_days("price", days[0], days[-1]))

        started = time.process_time()
        model.reservoir = Reservoir(inputs.shape[2])
        model.solve(inputs, previous, outputs)
        seconds = {"ESN": time.process_time() - started}
        forecasts = {"ESN": [model.predict(history, day).point for day in experiment.days]}

        scale, test, _ = model.drive(history, experiment.days)
        for name, train in ("BP, one an hour", one_an_hour), ("BP, pooled", one_for_all_hours):
            started = time.process_time()
            predict = train(inputs, outputs)
            seconds[name] = time.process_time() - started
            forecasts[name] = scale.inverse(predict(np.nan_to_num(test)))
        for name, forecast in forecasts.items():
            yield {
                "data": experiment.name,
                "model": name,
                **errors(
                    np.clip(forecast, *experiment.market.bounds("price")), experiment.actual()
                ),
                "training s": seconds[name],
                "times ESN's": seconds[name] / seconds["ESN"],
            }
