"""Each model alone, replayed day by day as `pricecast backtest --model` does."""

from dataclasses import replace
from datetime import timedelta
from functools import partial

from benchmarks.markets import CHINA, PAPER_MODELS, SPAIN
from pricecast.api import backtest
from pricecast.data.history import History
from pricecast.evaluation.scores import score

from .scores import errors, intervals
from .variants import SPAINS


def replayed(case, target, model, design):
    market = replace(case.market, models={model: {"design": design}})
    frame = backtest(market, case.table, case.first, case.last, target, model)
    actual, point, low, high = frame[["actual", "forecast", "q05", "q95"]].to_numpy().T
    yield {
        "model": model,
        "design": design,
        **errors(point, actual),
        **intervals(point, low, high, actual),
        "pinball": score(frame)["pinball"],
    }


def repeated(case, target, days):
    history, lag = History(case.market, case.table), timedelta(days=days)
    earlier = history.days(target, case.first - lag, case.last - lag)
    actual = history.actual_days(target, case.first, case.last)
    yield {"model": f"{days} d earlier", **errors(earlier, actual)}


def spanish(model, forecasts):
    for row in replayed(SPAINS[forecasts], "price", model, "paper"):
        yield {"wind and solar forecasts": forecasts, **row}


PRICE_PARTS = {
    "yesterday": partial(repeated, SPAIN, "price", 1),
    **{model: partial(spanish, model, "with") for model in PAPER_MODELS},
    # The paper's design of vmd_cnn_bilstm reads nothing but the price.
    **{f"{each}-without": partial(spanish, each, "without") for each in ("eemd_informer", "esn")},
}
LOAD_PARTS = {
    "last-week": partial(repeated, CHINA, "load", 7),
    **{each: partial(replayed, CHINA, "load", "emd_qrf", each) for each in ("paper", "hybrid")},
}
