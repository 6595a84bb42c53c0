"""The echo state network's paper design against back-propagation, on the same inputs and days."""

import time
import warnings
from datetime import timedelta
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from benchmarks.markets import GANSU_SUMMER
from pricecast.market import days_between
from pricecast.models.papers.esn import Esn, Reservoir
from pricecast.models.papers.windows import training_days

from .scores import errors
from .variants import SPAINS

NO_RESERVOIR = {"state_penalty": 1e12}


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


def forecasts_of(model, case):
    model.fit(case.before_test, case.first)
    days = days_between(case.first - timedelta(days=model.washout_days), case.last)
    scale, inputs, previous = model.inputs(case.hourly, days)
    return scale.inverse(model.outputs(inputs, previous))[model.washout_days :]


def rows(case, wind_and_solar):
    known, model = case.before_test, Esn("price", design="paper")
    forecasts = {
        "ESN": forecasts_of(model, case),
        "its readouts alone": forecasts_of(Esn("price", design="paper", **NO_RESERVOIR), case),
    }
    days = training_days(known, "price", case.first, model.most_days)
    scale, inputs, previous = model.inputs(known, days)
    outputs = scale.forward(known.actual_days("price", days[0], days[-1]))
    started = time.process_time()
    model.reservoir = Reservoir(inputs.shape[2], model)
    model.solve(inputs, previous, outputs)
    seconds = {"ESN": time.process_time() - started}

    scale, *test = model.inputs(case.hourly, case.days)
    for name, train in ("BP, one an hour", one_an_hour), ("BP, pooled", one_for_all_hours):
        started = time.process_time()
        predict = train(model.read_out(inputs, previous), outputs)
        seconds[name] = time.process_time() - started
        forecasts[name] = scale.inverse(predict(np.nan_to_num(model.read_out(*test))))
    for name, forecast in forecasts.items():
        yield {
            "data": case.file,
            "wind and solar forecasts": wind_and_solar,
            "model": name,
            **errors(np.clip(forecast, *case.market.bounds("price")), case.actual()),
            "training s": seconds.get(name),
        }


PARTS = {
    f"{case.file}-{forecasts}": partial(rows, case, forecasts)
    for forecasts, case in (*SPAINS.items(), ("with", GANSU_SUMMER))
}
