"""EMD-QRF against EMD-ARIMA and EMD-BP: hourly load, trained once, from every fifth day."""

import warnings
from datetime import timedelta
from functools import cache, partial

import numpy as np
import pandas as pd
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.tsa.arima.model import ARIMA

from benchmarks.markets import CHINA
from pricecast.arrays import Q05, Q95
from pricecast.market import LOAD_LEADS as HORIZON
from pricecast.models.papers.decomposition.emd import Emd
from pricecast.models.papers.emd_qrf import EmdQrf
from pricecast.models.papers.far_load import FarLoad
from pricecast.models.papers.seasonal import OutlookFeatures
from pricecast.models.papers.windows import Components, training_days

from .scores import errors, intervals
from .variants import Undivided

WEEK = 168  # hours
TEST_DAYS = CHINA.days[: 1 - HORIZON : 5]


@cache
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


def back_propagation(forests, training):
    """A network in each forest's place: the same inputs, and the same linear path if any."""

    def inputs(data):
        hours = np.broadcast_to(np.eye(24), (len(data.linear), 24, 24))
        return np.nan_to_num(np.concatenate([data.linear, data.nonlinear, hours], axis=2))

    x, usable = inputs(training), training.usable
    networks = [
        make_pipeline(
            StandardScaler(),
            MLPRegressor(hidden_layer_sizes=32, alpha=1, early_stopping=True, random_state=0),
        ).fit(x[usable], component)
        for component in (training.targets - forests.linear_path(training))[usable].T
    ]
    return lambda data: (
        forests.linear_path(data).sum(axis=2)
        + np.array([sum(network.predict(day) for network in networks) for day in inputs(data)])
    )


def next_day(method, design):
    """The forests, their training data, and each test day's scale, starting point and inputs."""
    known, model = CHINA.before_test, EmdQrf("load", design=design)
    model.components = Components(method, days=1)
    model.fit(known, CHINA.first)
    days = training_days(known, "load", CHINA.first, model.most_days)
    tests = [model.inputs(CHINA.hourly, [day]) for day in TEST_DAYS]
    tests = [(scale, start.sum(axis=2), data) for scale, start, data in tests]
    return model.forests, model.training_data(known, days), tests


def thirty_days(method, design):
    known, model = CHINA.before_test, FarLoad()
    model.components = Components(method, days=1)
    model.fit(known, CHINA.first)
    days = training_days(known, "load", CHINA.first, model.most_days)
    parts = model.profile, model.components
    tests = [
        OutlookFeatures(CHINA.hourly, [day], *parts).inputs(np.arange(HORIZON)) for day in TEST_DAYS
    ]
    training = OutlookFeatures(known, days, *parts).training_data()
    return model.forests, training, [(scale, 0, data) for scale, data in tests]


def rows(experiment, length, design):
    span = timedelta(days=length - 1)
    actual = np.array([CHINA.hourly.actual_days("load", day, day + span) for day in TEST_DAYS])

    def by(predict, tests):
        return np.array([scale.inverse(start + predict(data)) for scale, start, data in tests])

    def scored(forests, tests):
        def with_interval(data):
            point, quantiles = forests.predict(data)
            return np.array([point, quantiles[..., Q05], quantiles[..., Q95]])

        point, low, high = by(with_interval, tests).swapaxes(0, 1)
        return errors(point, actual) | intervals(point, low, high, actual)

    forests, training, tests = experiment(Emd(), design)
    undivided, _, its_tests = experiment(Undivided(), design)
    scores = {
        "EMD-QRF": scored(forests, tests),
        "QRF, no EMD": scored(undivided, its_tests),
        "EMD-BP": errors(by(back_propagation(forests, training), tests), actual),
    }
    if forests.ridge:
        alone = by(lambda data: forests.linear_path(data).sum(axis=2), tests)
        scores["linear path alone"] = errors(alone, actual)
    else:
        forests.stretch = 1.0
        scores["EMD-QRF, quantiles summed as they are"] = scored(forests, tests)
    if design == "paper" or length > 1:
        scores["EMD-ARIMA"] = errors(np.array([arima(day)[:length] for day in TEST_DAYS]), actual)
    for model, its_scores in scores.items():
        yield {"days": length, "design": design, "model": model, **its_scores}


PARTS = {
    "paper": partial(rows, next_day, 1, "paper"),
    "hybrid": partial(rows, next_day, 1, "hybrid"),
    "30-days": partial(rows, thirty_days, HORIZON, "hybrid"),
}
