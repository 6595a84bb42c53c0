"""Each price model's default, hybrid design beside its linear path alone, trained once."""

from functools import partial
from types import SimpleNamespace

import numpy as np

from benchmarks.markets import GANSU_SUMMER
from pricecast.models import build

from .esn import NO_RESERVOIR, forecasts_of
from .scores import errors
from .variants import SPAINS


def networks(case, name):
    model = build(name, "price")
    model.fit(case.before_test, case.first)
    every = np.full(len(model.components.names), True)
    hybrid = model.trained.forecast(case.hourly, case.days, getattr(model, "kept", every))
    model.trained.networks = SimpleNamespace(predict=lambda data: data.base)
    return hybrid["price"], model.trained.forecast(case.hourly, case.days, every)["price"]


def reservoir(case, name):
    return (forecasts_of(build(name, "price", **settings), case) for settings in ({}, RIDGE_ALONE))


def rows(case, forecasts, name):
    made = (reservoir if name == "esn" else networks)(case, name)
    bounds = case.market.bounds("price")
    hybrid, alone = (errors(each.clip(*bounds), case.actual())["MAE"] for each in made)
    row = {"data": case.file, "wind and solar forecasts": forecasts, "model": name}
    yield row | {"hybrid MAE": hybrid, "linear path alone": alone}


RIDGE_ALONE = NO_RESERVOIR | {"input_scale": 0}
PARTS = {
    f"{case.file}-{forecasts}-{name}": partial(rows, case, forecasts, name)
    for forecasts, case in (*SPAINS.items(), ("with", GANSU_SUMMER))
    for name in ("eemd_informer", "vmd_cnn_bilstm", "esn")
}
