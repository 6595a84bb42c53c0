"""The registered models, replayed day by day as `pricecast backtest` does."""

import time
from dataclasses import replace

from pricecast.outlook import backtest_outlook
from pricecast.replay import backtest
from pricecast.scores import score

from .common import CHINA, RESULTS, SPAIN

PRICE_MODELS = ("esn", "vmd_cnn_bilstm", "eemd_informer")


def _row(name, replay, experiment, *choices):
    started = time.process_time()
    frame = replay(experiment.market, experiment.table, experiment.first, experiment.last, *choices)
    seconds = time.process_time() - started
    frame.to_parquet(RESULTS / f"{experiment.name} {name}.parquet")
    scores = score(frame)
    return {
        "data": experiment.name,
        "model": name,
        "MAE": scores["mae"],
        "RMSE": scores["rmse"],
        "MAPE %": 100 * scores["mape"],
        "coverage %": 100 * scores["coverage"],
        "width": scores["width"],
        "CPU s": seconds,
    }


def price_rows():
    for model in PRICE_MODELS:
        yield _row(model, backtest, SPAIN, "price", model)


def load_rows():
    yield _row("emd_qrf", backtest, CHINA, "load", "emd_qrf")
    yield _row("emd_qrf, day 30", backtest_outlook, CHINA)


def member_rows():
    yield _row("blend", backtest, SPAIN)
    market = replace(SPAIN.market, price_members=SPAIN.market.price_members + PRICE_MODELS)
    yield _row("blend with all three", backtest, replace(SPAIN, market=market))
