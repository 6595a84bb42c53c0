"""What one market with all four models costs: a first training, then four weeks of nights."""

import resource
import time
from datetime import timedelta

import pandas as pd

from benchmarks.markets import PAPER_MODELS, SPAIN
from pricecast.data.history import History
from pricecast.ensemble.member import Member
from pricecast.market import days_between
from pricecast.models.papers.decomposition import cache
from pricecast.outlook.load import Outlook

NIGHTS = 28  # enough for every model to be retrained once


def _seconds(members, outlook, history, day):
    seconds = {}
    for member in members:
        started = time.process_time()
        member.remember(day, member.train(history, day).predict(history, day))
        seconds[member.name] = time.process_time() - started
    started = time.process_time()
    outlook.step(history, day)
    seconds["outlook"] = time.process_time() - started
    return seconds | {"all": sum(seconds.values())}


def rows():
    cache.shared.clear()  # nothing is decomposed beforehand
    history, outlook = History(SPAIN.market, SPAIN.table), Outlook()
    members = [*(Member(name, "price") for name in PAPER_MODELS), Member("emd_qrf", "load")]
    days = days_between(SPAIN.first - timedelta(days=NIGHTS), SPAIN.first)
    spent = pd.DataFrame(_seconds(members, outlook, history, day) for day in days)
    nights = spent.iloc[1:]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield {"core-seconds": "first training", **spent.iloc[0], "peak GB": peak}
    yield {"core-seconds": "median night", **nights.median()}
    yield {"core-seconds": "dearest night", **nights.max()}
    yield {"core-seconds": "mean night", **nights.mean()}
