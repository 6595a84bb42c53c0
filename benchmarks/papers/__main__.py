"""python -m benchmarks.papers [TABLE ...] [--fresh]

Prints the papers' tables of docs/benchmarks.md. A finished table, and every decomposed window, is
kept under .cache/papers/, so an interrupted run goes on where it stopped.
"""

import argparse
import pickle
import time

import pandas as pd

from benchmarks.data import CACHE
from pricecast.models.papers.decomposition import cache
from pricecast.threads import one_thread

from . import backtests, bilstm, cost, esn, informer, load

RESULTS = CACHE / "papers"
TABLES = {
    "cost": cost.rows,  # first, so that the peak of memory is its own
    "price-backtest": backtests.price_rows,
    "load-backtest": backtests.load_rows,
    "informer": informer.rows,
    "bilstm": bilstm.rows,
    "esn": esn.rows,
    "load": load.rows,
}
WINDOWS = RESULTS / "windows.pickle"


def compute(name):
    windows = pickle.loads(WINDOWS.read_bytes()) if WINDOWS.exists() else {}
    cache.MOST_SHARED = 10**6
    cache.MOST_WORKERS = 1  # the processor time of workers would not be counted
    cache.shared.update(windows)
    started = time.process_time()
    with one_thread():
        table = pd.DataFrame(TABLES[name]())
    WINDOWS.write_bytes(pickle.dumps(windows | cache.shared))
    table.to_csv(RESULTS / f"{name}.csv", index=False)
    print(f"({name} took {time.process_time() - started:.0f} s of processor time)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; all by default")
    parser.add_argument("--fresh", action="store_true", help="compute finished tables again")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table named {', '.join(sorted(unknown))}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.tables or TABLES:
        if arguments.fresh or not (RESULTS / f"{name}.csv").exists():
            compute(name)
        table = pd.read_csv(RESULTS / f"{name}.csv")
        text = table.to_string(index=False, na_rep="", float_format="{:.3f}".format)
        print(f"\n{name}\n{text}\n", flush=True)


if __name__ == "__main__":
    main()
