"""What one market with all four models costs: a first training, then one night."""

import resource
import time
from datetime import timedelta

from pricecast.decomposition import cache
from pricecast.history import History
from pricecast.member import Member
from pricecast.outlook import Outlook

from .common import SPAIN
from .targets import PRICE_MODELS


def rows():
    # Nothing decomposed beforehand, and no workers, whose processor time would not be counted.
    cache.shared.clear()
    cache.MOST_WORKERS = 1
    history = History(SPAIN.market, SPAIN.table)
    members = [*(Member(name, "price") for name in PRICE_MODELS), Member("emd_qrf", "load")]
    outlook = Outlook()
    for step, day in ("first training", SPAIN.first), ("refresh", SPAIN.first + timedelta(days=1)):
        seconds = {}
        for place, member in enumerate(members):
            started = time.process_time()
            members[place] = member.train(history, day)
            members[place].predict(history, day)
            seconds[member.name] = time.process_time() - started
        started = time.process_time()
        outlook.step(history, day)
        seconds["outlook"] = time.process_time() - started
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        yield {"CPU s": step, **seconds, "all": sum(seconds.values()), "peak GB": peak}
