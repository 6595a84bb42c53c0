"""The default blend's accuracy on every test period: python -m benchmarks.accuracy [CASE ...]

Each case's forecasts are cached under .cache/accuracy/; pass --again to recompute them.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy.stats import norm

from pricecast.api import scored_frame
from pricecast.data.history import History
from pricecast.evaluation.scores import score, warning_scores
from pricecast.forecaster import Forecaster
from pricecast.market import Market, days_between

from .data import CACHE, read_table


@dataclass(frozen=True)
class Case:
    """What is true of the market, never how to forecast it."""

    file: str
    market: Market
    first: date
    last: date
    targets: tuple[str, ...] = ("price",)


GERMANY = Market(timezone="Europe/Berlin", country="DE", spike_above=200, low_below=0)
SPAIN = Market(timezone="Europe/Madrid", country="ES")
CHINA = Market(timezone="Asia/Shanghai", country="CN", currency="CNY")
AFTER_AUCTION = dict.fromkeys(("wind_forecast", "solar_forecast"), "D-1 18:00")
CLOSES = dict.fromkeys(("carbon", "coal", "gas", "oil"), "D 20:00")
DAILY_MEAN = {"temperature": "D+1 00:00"}  # every interval carries the mean of its whole day
PAPER_MODELS = ("eemd_informer", "vmd_cnn_bilstm", "esn")
TWO_YEARS = date(2024, 1, 1), date(2025, 12, 31)
SPAIN_TEST = date(2018, 10, 20), date(2018, 12, 31)
QUARTERS_TEST = date(2025, 10, 15), date(2025, 12, 31)
LAGO_TEST = date(2016, 12, 27), date(2018, 12, 24)

CASES = {
    "germany": Case("germany", GERMANY, *TWO_YEARS, ("price", "load")),
    "germany_late": Case("germany", replace(GERMANY, published=AFTER_AUCTION), *TWO_YEARS),
    "lago_np": Case("lago_np", Market(timezone="UTC", country="NO"), *LAGO_TEST),
    "lago_pjm": Case("lago_pjm", Market(timezone="UTC", country="US"), *LAGO_TEST),
    "lago_de": Case(
        "lago_de", Market(timezone="UTC", country="DE"), date(2016, 1, 4), date(2017, 12, 31)
    ),
    "marcjasz_de": Case(
        "marcjasz_de",
        Market(timezone="UTC", country="DE", published=CLOSES),
        date(2019, 6, 27),
        date(2020, 12, 31),
    ),
    "gansu": Case(
        "gansu",
        replace(CHINA, price_floor=40, price_cap=650, spike_above=450, low_below=50),
        date(2025, 7, 1),
        date(2026, 4, 9),
    ),
    "china_load": Case(
        "china_load",
        replace(CHINA, resolution="15min", published=DAILY_MEAN),
        date(2014, 1, 1),
        date(2014, 12, 31),
        ("load",),
    ),
    "spain": Case("spain", SPAIN, *SPAIN_TEST),
    "spain_with_papers": Case(
        "spain", replace(SPAIN, price_members=SPAIN.price_members + PAPER_MODELS), *SPAIN_TEST
    ),
    "germany_15min": Case("germany_15min", replace(GERMANY, resolution="15min"), *QUARTERS_TEST),
    "germany_15min_hourly": Case("germany_15min", GERMANY, *QUARTERS_TEST),
}


def run(name: str) -> None:
    """A backtest that keeps both targets, so that Germany's load needs no second one."""
    case, started = CASES[name], time.process_time()
    history = History(case.market, read_table(f"markets/{case.file}.csv"))
    forecaster = Forecaster(case.market)
    frames = {target: [] for target in case.targets}
    for day in days_between(case.first, case.last):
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
    if name.startswith("lago_"):
        published = read_table(f"reference/{name}_published.csv")
        published = published.drop(columns="actual").reindex(frame.index)
        published["their mean"] = published.mean(axis=1)
        for column, theirs in published.items():
            p_value = diebold_mariano(frame["actual"], frame["forecast"], theirs)
            print(f"  {column}: MAE {(theirs - frame['actual']).abs().mean():.3f}, p {p_value:.1g}")
    if name == "germany_15min" and _path("germany_15min_hourly", target).exists():
        hourly = pd.read_parquet(_path("germany_15min_hourly", target))["forecast"]
        repeated = hourly.reindex(frame.index, method="ffill")
        print(f"  hourly forecast repeated: MAE {(repeated - frame['actual']).abs().mean():.3f}")
    if target == "price" and case.market.spike_above is not None:
        print(warning_scores(frame, case.market).round(3).to_string(index=False))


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
