"""EMD-QRF against EMD-ARIMA and EMD-BP: hourly load, trained once, from every fifth day."""

import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.tsa.arima.model import ARIMA

from benchmarks.markets import CHINA
from pricecast.arrays import Q05, Q95
from pricecast.models.papers import emd_qrf
from pricecast.models.papers.decomposition.emd import Emd
from pricecast.models.papers.windows import Components, training_days
from pricecast.outlook import load as outlook
from pricecast.outlook.seasonal import HORIZON, OutlookFeatures

from .scores import errors
from .variants import Undivided

WEEK = 168  # hours
TEST_DAYS = CHINA.days[: 1 - HORIZON : 5]


def arima(day):
    """(HORIZON, 24): ARIMA(1, 0, 1) on each component's departure from its mean week."""
    window = CHINA.hourly.window("load", day, 29).ravel()
    unknown = len(window) - 1 - np.flatnonzero(np.isfinite(window))[-1]
    load = pd.Series(window).interpolate(limit_direction="both").to_numpy()
    load = load[: len(load) - unknown][-4 * WEEK :]
    total = np.zeros(unknown + 24 * HORIZON)
    for component in Emd()(load / load.mean(), 24):
        weeks = component.reshape(-1, WEEK)
        usual = weeks.mean(axis=0)
        with warnings.catch_warnings(action="ignore"):
            fitted = ARIMA((weeks - usual).ravel(), order=(1, 0, 1), trend="n").fit()
        total += np.resize(usual, len(total)) + fitted.forecast(len(total))
    return total[unknown:].reshape(HORIZON, 24) * load.mean()


def back_propagation(training):
    """A network for each component, on the inputs that the forests get."""

    def inputs(data):
        hours = np.broadcast_to(np.eye(24), (len(data.linear), 24, 24))
        return np.nan_to_num(np.concatenate([data.linear, data.nonlinear, hours], axis=2))

    x, usable = inputs(training), training.usable
    networks = [
        make_pipeline(
            StandardScaler(),
            MLPRegressor(hidden_layer_sizes=32, alpha=1, early_stopping=True, random_state=0),
        ).fit(x[usable], component)
        for component in training.targets[usable].T
    ]
    return lambda scale, data: scale.inverse(
        np.array([sum(network.predict(day) for network in networks) for day in inputs(data)])
    )


def next_day(method):
    """The training data, and for each test day its inputs and the forests' forecast."""
    known, model = CHINA.before_test, emd_qrf.EmdQrf("load")
    model.components = Components(method, days=1)
    model.fit(known, CHINA.first)
    training = model.training_data(
        known, training_days(known, "load", CHINA.first, model.most_days)
    )
    made = [model.predict(CHINA.hourly, day) for day in TEST_DAYS]
    tests = [model.inputs(CHINA.hourly, [day]) for day in TEST_DAYS]
    return training, tests, [(one.point[None], one.quantiles[None]) for one in made]


def thirty_days(method):
    known, model = CHINA.before_test, outlook.OutlookModel()
    model.components = Components(method, days=1)
    model.fit(known, CHINA.first)
    days = training_days(known, "load", CHINA.first, model.most_days)
    training = OutlookFeatures(known, days, model.profile, model.components).training_data()
    made = [model.predict(CHINA.hourly, day) for day in TEST_DAYS]
    tests = [
        OutlookFeatures(CHINA.hourly, [day], model.profile, model.components).inputs()
        for day in TEST_DAYS
    ]
    return training, tests, made


def with_intervals(made, actual):
    point, quantiles = map(np.array, zip(*made, strict=True))
    low, high = quantiles[..., Q05], quantiles[..., Q95]
    return {
        **errors(point, actual),
        "coverage %": 100 * ((low <= actual) & (actual <= high))[np.isfinite(actual)].mean(),
        "width": np.nanmean((high - low) / actual),
    }


def rows():
    by_arima = np.array([arima(day) for day in TEST_DAYS])
    for horizon, length, experiment in ("24 h", 1, next_day), ("30 days", HORIZON, thirty_days):
        span = timedelta(days=length - 1)
        actual = np.array([CHINA.hourly.actual_days("load", day, day + span) for day in TEST_DAYS])
        training, tests, made = experiment(Emd())
        network = back_propagation(training)
        scores = {
            "EMD-ARIMA": errors(by_arima[:, :length], actual),
            "EMD-BP": errors(np.array([network(*test) for test in tests]), actual),
            "EMD-QRF": with_intervals(made, actual),
            "QRF, no EMD": with_intervals(experiment(Undivided())[2], actual),
        }
        for model, its_scores in scores.items():
            yield {"horizon": horizon, "model": model, **its_scores}
