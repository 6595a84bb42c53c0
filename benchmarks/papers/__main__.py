"""python -m benchmarks.papers [TABLE ...] [--fresh]

Prints the papers' tables of docs/benchmarks.md. Each finished part of a table, and every decomposed
window, is kept under .cache/papers/, so an interrupted run goes on where it stopped.
"""

import argparse
import pickle
import time

import pandas as pd

from benchmarks.data import CACHE
from pricecast.models.papers.decomposition import cache
from pricecast.threads import one_thread

from . import backtests, bilstm, blend, defaults, esn, informer, load

RESULTS = CACHE / "papers"
WINDOWS = RESULTS / "windows.pickle"
# Each is a dict of parts, and each part a function that yields rows.
TABLES = {
    "price-backtest": backtests.PRICE_PARTS,
    "load-backtest": backtests.LOAD_PARTS,
    "informer": informer.PARTS,
    "bilstm": bilstm.PARTS,
    "esn": esn.PARTS,
    "load": load.PARTS,
    "defaults": defaults.PARTS,
    "blend": blend.PARTS,
}


def compute(rows, path):
    windows = pickle.loads(WINDOWS.read_bytes()) if WINDOWS.exists() else {}
    cache.MOST_SHARED = 10**6
    cache.MOST_WORKERS = 1  # the processor time of workers would not be counted
    cache.shared.update(windows)
    started = time.process_time()
    with one_thread():
        table = pd.DataFrame(rows())
    WINDOWS.write_bytes(pickle.dumps(windows | cache.shared))
    table.to_csv(path, index=False)
    print(f"({path.stem} took {time.process_time() - started:.0f} core-seconds)", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}; all by default")
    parser.add_argument("--fresh", action="store_true", help="compute finished parts again")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table named {', '.join(sorted(unknown))}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.tables or TABLES:
        paths = {RESULTS / f"{name}.{part}.csv": rows for part, rows in TABLES[name].items()}
        for path, rows in paths.items():
            if arguments.fresh or not path.exists():
                compute(rows, path)
        table = pd.concat(map(pd.read_csv, paths))
        text = table.to_string(index=False, na_rep="", float_format="{:.3f}".format)
        print(f"\n{name}\n{text}\n", flush=True)


if __name__ == "__main__":
    main()
