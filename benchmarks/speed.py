"""What a backtest costs: python -m benchmarks.speed [lear | load | cores ...]"""

import argparse
import resource
import time
import warnings
from datetime import date, timedelta

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LassoLarsIC

from pricecast.data.history import History
from pricecast.evaluation.backtest import replay
from pricecast.forecaster import Forecaster
from pricecast.market import days_between
from pricecast.threads import one_thread

from .markets import CASES

CASE = CASES["germany_lago"]
LEAR_WINDOWS = (1092, 1456)
LEAR_REFITS = 3
DAYS = 182  # long enough to include a full retraining of every member
SHORT_DAYS = 91


def lear_refit(history: History, day: date) -> None:
    """Lago and others' LEAR: for each hour, a Lasso whose penalty is chosen by AIC."""
    for window in LEAR_WINDOWS:
        first, last = day - timedelta(days=window - 7), day - timedelta(days=1)
        lagged = [history.seen("price", first, last, lag) for lag in (1, 2, 3, 7)]
        for name in set(history.series) - {"price"}:
            lagged += [history.seen(name, first, last, lag) for lag in (0, 1, 7)]
        weekdays = np.eye(7)[[each.weekday() for each in days_between(first, last)]]
        inputs = np.hstack([_stabilised(np.hstack(lagged)), weekdays])
        for prices in _stabilised(history.days("price", first, last)).T:
            penalty = LassoLarsIC(criterion="aic", max_iter=2500).fit(inputs, prices).alpha_
            Lasso(alpha=penalty, max_iter=2500).fit(inputs, prices)


def _stabilised(columns: np.ndarray) -> np.ndarray:
    """A value that the checks set aside counts as the median."""
    centred = columns - np.nanmedian(columns, axis=0)
    return np.nan_to_num(np.arcsinh(centred / (1.4826 * np.nanmedian(np.abs(centred), axis=0))))


def lear() -> None:
    """A day of the default blend against a daily LEAR refit."""
    warnings.simplefilter("ignore", ConvergenceWarning)
    history = History(CASE.market, CASE.table)
    first = CASE.first + timedelta(days=7)
    forecaster = Forecaster(CASE.market)
    started = time.process_time()
    forecaster.step(history, first, reasons=False)
    cold = time.process_time() - started

    # The refits are spread among the days, so that both meet the same load on the machine.
    blend = refit = 0.0
    for offset in range(1, DAYS + 1):
        day = first + timedelta(days=offset)
        started = time.process_time()
        forecaster.step(history, day, reasons=False)
        blend += (time.process_time() - started) / DAYS
        if offset % (DAYS // LEAR_REFITS) == 0:
            started = time.process_time()
            with one_thread():
                lear_refit(history, day)
            refit += (time.process_time() - started) / LEAR_REFITS
    print(f"cold start: {cold:.1f} core-seconds")
    print(f"a day of the blend: {blend:.3f} core-seconds; a LEAR refit: {refit:.2f}")
    print(f"ratio: 1/{refit / blend:.0f}")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def load() -> None:
    """Germany's prices with and without its measured load, after a run that does the imports."""
    case, seconds = CASES["germany_before_auction"], []
    last = case.first + timedelta(days=SHORT_DAYS - 1)
    replay(History(case.market, case.table["2023-11-20":]), case.first, case.first, "price")
    for table in (case.table.drop(columns="load"), case.table):
        started = time.process_time()
        replay(History(case.market, table), case.first, last, "price")
        seconds.append(time.process_time() - started)
    print(f"{seconds[0]:.1f} core-s without, {seconds[1]:.1f} with: {seconds[1] / seconds[0]:.2f}")


def cores() -> None:
    """Wall time with several processes and with one. The machine must be idle."""
    last, frames, seconds = CASE.first + timedelta(days=DAYS - 1), [], []
    for parallel in (True, False):
        history, started = History(CASE.market, CASE.table), time.monotonic()
        frames.append(replay(history, CASE.first, last, "price", parallel=parallel).intervals)
        seconds.append(time.monotonic() - started)
    print(
        f"{seconds[0]:.1f} s on all cores, {seconds[1]:.1f} on one: {seconds[1] / seconds[0]:.2f}"
    )
    print("the same numbers" if frames[0].equals(frames[1]) else "THE NUMBERS DIFFER")


def main() -> None:
    parts = {each.__name__: each for each in (cores, lear, load)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    names = parser.parse_args().parts
    if unknown := set(names) - set(parts):
        parser.error(f"unknown part {min(unknown)}")
    for name in names or parts:
        print(f"{name}: {parts[name].__doc__}", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
