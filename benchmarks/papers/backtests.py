"""The registered models, replayed day by day as `pricecast backtest` does."""

from datetime import timedelta

from benchmarks.markets import CHINA, PAPER_MODELS, SPAIN
from pricecast.api import backtest
from pricecast.data.history import History
from pricecast.evaluation.scores import score
from pricecast.outlook.load import backtest_outlook

from .scores import errors


def _replayed(name, replay, case, *choices):
    period = case.market, case.table, case.first, case.last
    scores = score(replay(*period, *choices))
    return {
        "model": name,
        "MAE": scores["mae"],
        "RMSE": scores["rmse"],
        "MAPE %": 100 * scores["mape"],
        "coverage %": 100 * scores["coverage"],
        "width": scores["width"],
    }


def _repeated(case, target, days):
    history, lag = History(case.market, case.table), timedelta(days=days)
    earlier = history.days(target, case.first - lag, case.last - lag)
    actual = history.actual_days(target, case.first, case.last)
    return {"model": f"{days} d earlier", **errors(earlier, actual)}


def price_rows():
    yield _repeated(SPAIN, "price", 1)
    for model in PAPER_MODELS:
        yield _replayed(model, backtest, SPAIN, "price", model)


def load_rows():
    yield _repeated(CHINA, "load", 7)
    yield _replayed("emd_qrf", backtest, CHINA, "load", "emd_qrf")
    yield _repeated(CHINA, "load", 364)
    yield _replayed("emd_qrf, day 30", backtest_outlook, CHINA)
