"""The default blend's accuracy on every test period: python -m benchmarks.accuracy [CASE ...]

Each case's forecasts are cached under .cache/accuracy/; pass --again to recompute them.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
from scipy.stats import norm

from pricecast.data.history import History
from pricecast.evaluation.backtest import scored_frame
from pricecast.evaluation.scores import score, warning_scores
from pricecast.forecaster import Forecaster
from pricecast.models import fetch_weights

from .data import CACHE, read_table
from .markets import CASES


def run(name: str) -> None:
    """A backtest that keeps both targets, so that Germany's load needs no second one."""
    case, started = CASES[name], time.process_time()
    frames = {target: [] for target in case.targets}
    fetch_weights(case.market, case.market.price_members)
    for day, history, forecaster in _mornings(case):
        issued = forecaster.step(history, day, reasons=False)
        for target in case.targets:
            frame = scored_frame(issued, history, target)
            frames[target].append(frame.assign(**getattr(issued, target).members))
    cost = {
        "seconds": time.process_time() - started,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    for target, days in frames.items():
        frame = pd.concat(days)
        frame.attrs = cost
        frame.to_parquet(_path(name, target))


def _mornings(case):
    market, table = case.market, case.table
    if not case.history_days:
        yield from product(case.days, [History(market, table)], [Forecaster(market)])
        return
    for day in case.days:
        times = market.intervals(day - timedelta(days=case.history_days), day)
        yield day, History(market, table.reindex(times)), Forecaster(market)


def _report_tails(frame):
    scarce, likely = frame[frame["p_spike"] > 0.15], frame[frame["p_low"] >= 0.35]
    q95, q99 = ((scarce["actual"] > scarce[level]).mean() for level in ("q95", "q99"))
    print(f"  {len(scarce)} hours with p_spike over 0.15: {q95:.1%} over q95, {q99:.1%} over q99")
    said, seen = likely["p_low"].mean(), (likely["actual"] < likely["low_below"]).mean()
    print(f"  {len(likely)} with p_low of 0.35 and up: {said:.1%} said, {seen:.1%} seen")


def diebold_mariano(actual: pd.Series, ours: pd.Series, theirs: pd.Series) -> float:
    """The one-sided p-value that ours is no better, on each day's summed absolute errors."""
    gain = (theirs - actual).abs() - (ours - actual).abs()
    daily = gain.dropna().groupby(lambda moment: moment.date()).sum()
    return float(norm.sf(daily.mean() / (daily.std() / np.sqrt(len(daily)))))


def report(name: str, target: str) -> None:
    case, frame = CASES[name], pd.read_parquet(_path(name, target))
    scores = score(frame)
    error = f"MAPE {scores['mape']:.2%}" if target == "load" else f"MAE {scores['mae']:.3f}"
    print(
        f"{name} {target}: {error}, pinball {scores['pinball']:.3f}, "
        f"coverage {scores['coverage']:.1%}, {frame.attrs['seconds']:.0f} core-seconds, "
        f"{frame.attrs['peak_mb']:.0f} MB"
    )
    members = frame[[member for member in case.market.members(target) if member in frame]]
    errors = members.sub(frame["actual"], axis=0).abs().mean()
    print("  members' MAE:", ", ".join(f"{member} {mae:.3f}" for member, mae in errors.items()))
    if case.file.startswith("lago_"):
        published = read_table(f"reference/{case.file}_published.csv")
        published = published.drop(columns="actual").reindex(frame.index)
        published["their mean"] = published.mean(axis=1)
        for column, theirs in published.items():
            p_value = diebold_mariano(frame["actual"], frame["forecast"], theirs)
            print(f"  {column}: MAE {(theirs - frame['actual']).abs().mean():.3f}, p {p_value:.1g}")
    if (as_hours := _path(f"{name}_as_hours", target)).exists():
        hourly = pd.read_parquet(as_hours)["forecast"]
        repeated = hourly.reindex(frame.index, method="ffill")
        print(f"  hourly forecast repeated: MAE {(repeated - frame['actual']).abs().mean():.3f}")
    if target == "price" and case.market.spike_above is not None and not case.history_days:
        print(warning_scores(frame, case.market).round(3).to_string(index=False))
        _report_tails(frame)


def _path(name: str, target: str):
    return CACHE / "accuracy" / f"{name}.{target}.parquet"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--again", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    names = options.cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"unknown case {min(unknown)}")
    (CACHE / "accuracy").mkdir(parents=True, exist_ok=True)
    due = [n for n in names if options.again or not _path(n, CASES[n].targets[-1]).exists()]
    with ProcessPoolExecutor(options.workers, max_tasks_per_child=1) as pool:
        list(pool.map(run, due))
    for name in names:
        for target in CASES[name].targets:
            report(name, target)


if __name__ == "__main__":
    main()
