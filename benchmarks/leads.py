"""The week ahead: python -m benchmarks.leads [finland | prices | days | weeks | load ...]

Backtests are cached under .cache/leads/; pass --again to recompute them.
"""

import argparse
import pickle
import time
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from pricecast.data.history import History
from pricecast.evaluation.backtest import replay
from pricecast.evaluation.scores import day_scores, score
from pricecast.forecaster import Forecaster
from pricecast.market import LOAD_LEADS, PRICE_LEADS, days_between
from pricecast.outlook.weeks import WEEKS, weekly_prices
from pricecast.results import DAY_PRICES

from .data import CACHE, read_table
from .markets import CASES, CHINA, YEAR_2025

LEADS = range(1, PRICE_LEADS + 1)
FINLAND = replace(CASES["finland"], first=YEAR_2025[0])
RESULTS = CACHE / "leads"


def cached(name, work):
    path = RESULTS / f"{name}.pickle"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def backtest(name, case, lead, target="price"):
    """Also its processor time."""

    def work():
        history, started = History(case.market, case.table), time.process_time()
        replayed = replay(history, case.first, case.last, target, leads=[lead])
        return replayed, time.process_time() - started

    return cached(f"{name}.{lead}", work)


def finland():
    """Against a live service, on the hours that it forecast at each lead."""
    rival, seconds = read_table("markets/finland_rival.csv"), []
    for lead in LEADS:
        replayed, cost = backtest("finland", FINLAND, lead)
        frame, days = replayed.intervals, day_scores(replayed.days)
        both = frame.join(rival["forecast"][rival["lead"] == lead].rename("rival"), how="inner")
        ours, theirs = (
            (both[name] - both["actual"]).abs().mean() for name in ("forecast", "rival")
        )
        seconds.append(cost)
        print(
            f"lead {lead}: MAE {ours:.2f}, the rival's {theirs:.2f}, ratio {ours / theirs:.3f}, "
            f"on {len(both)} hours; covers {score(frame)['coverage']:.1%}, the base price's range "
            f"{days['base_coverage']:.1%}; any-spike skill {days['any_spike_brier_skill']:.2f}"
        )
    print(f"core-seconds: {seconds[0]:.0f} for lead 1, {sum(seconds):.0f} for all seven")


def prices():
    """Finnish prices alone, against the same weekday of the last known week."""
    case = replace(FINLAND, inputs=lambda table: table)
    for lead in LEADS:
        frame = backtest("prices", case, lead)[0].intervals
        history = History(case.market, case.table)
        weekday = history.days("price", *(day - timedelta(7) for day in (case.first, case.last)))
        theirs = np.nanmean(np.abs(weekday - case.actual()))
        print(f"lead {lead}: MAE {score(frame)['mae']:.2f}, last week's {theirs:.2f}")


def days():
    """Whole days at lead 1."""
    scores = day_scores(backtest("days", CASES["germany_with_weather"], 1)[0].days)
    for name in DAY_PRICES:
        print(f"{name}: MAE {scores[f'{name}_mae']:.2f}, covers {scores[f'{name}_coverage']:.1%}")
    for kind in ("spike", "low"):
        print(f"any {kind}: Brier skill {scores[f'any_{kind}_brier_skill']:.3f}")


def weeks():
    """Every seventh morning of a year, as issued."""
    for name, first in (("germany_before_auction", "2025-01-01"), ("spain", "2017-12-01")):
        case = CASES[name]
        start = pd.Timestamp(first).date()
        issued = cached(f"weeks.{name}", lambda c=case, s=start: _weeks_from(c, s))
        for number in WEEKS:
            every = [(week, actual) for week, actual in issued if week.week == number]
            shown = [(week, actual) for week, actual in every if week.price]
            errors = [
                (
                    abs(week.price.value - x),
                    abs(week.recent_mean - x),
                    week.price.q05 <= x <= week.price.q95,
                )
                for week, x in shown
            ]
            ours, theirs, covered = np.mean(errors, axis=0) if shown else [np.nan] * 3
            print(
                f"{name}, week {number}: shown on {len(shown)} of {len(every)} mornings, with MAE "
                f"{ours:.2f} against the four weeks' mean's {theirs:.2f}; covers {covered:.0%}"
            )


def _weeks_from(case, first):
    history, issued = History(case.market, case.table[["price", "load"]]), []
    far = Forecaster(case.market, ["load"], lead=LOAD_LEADS)
    for tomorrow in days_between(first, first + timedelta(days=336))[::7]:
        far.train(history, tomorrow + timedelta(days=LOAD_LEADS - 1))
        load = {
            lead: far.forecast(history, tomorrow + timedelta(days=lead - 1), lead=lead).load.point
            for lead in range(8, 29)
        }
        known = history.as_of(history.issue_at(tomorrow))
        for week in weekly_prices(known, tomorrow, load, far.past_loads):
            issued.append((week, np.nanmean(history.actual_days("price", week.first, week.last))))
    return issued


def load():
    """China's load in 2014."""
    for lead in (2, 7, LOAD_LEADS):
        scores = score(backtest("load", CHINA, lead, "load")[0].intervals)
        print(f"lead {lead}: MAPE {scores['mape']:.2%}, covers {scores['coverage']:.1%}")


def main():
    tables = {each.__name__: each for each in (finland, prices, days, weeks, load)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--again", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"unknown table {min(unknown)}")
    for name in options.tables or tables:
        for path in RESULTS.glob(f"{name}.*") if options.again else ():
            path.unlink()
        print(f"{name}: {tables[name].__doc__}", flush=True)
        tables[name]()


if __name__ == "__main__":
    main()
