"""Both sides of the data checks, and the repairs: python -m benchmarks.faults [PART ...]

real      what is set aside in every real market, as it comes
injected  the share of made faults that is found, in the last year of each market
repairs   the error of filling three-hour gaps, beside that of a straight line
"""

import sys
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from pricecast.data.history import History
from pricecast.market import Market
from pricecast.roles import DEMANDS, POWER, PRICES, RENEWABLES, Role

from .data import read_table
from .markets import CASES, CHINA, CLOSES, GANSU, PJM_2016, SPAIN

BERLIN = Market(timezone="Europe/Berlin")
MARKETS = {
    "germany": BERLIN,
    "germany_15min": replace(BERLIN, resolution="15min"),
    "germany_exaa": replace(BERLIN, published={"price_exaa": "D-1 11:20"}),
    "germany_neighbours": BERLIN,
    "germany_weather": BERLIN,
    "fuels": replace(BERLIN, published=CLOSES),
    "finland_price": BERLIN,
    "finland_wind": BERLIN,
    **{case.file: case.market for case in (SPAIN, GANSU, CHINA, PJM_2016)},
    **{case.file: case.market for case in CASES.values() if case.market.timezone == "UTC"},
}
CHECKED = PRICES | DEMANDS | RENEWABLES
EVERY_DAYS = 11


def set_aside(history):
    repairs = history.repairs()
    return repairs[~repairs["method"].str.startswith("gap")]


def real():
    for file, market in MARKETS.items():
        table = read_table(f"markets/{file}.csv")
        found = set_aside(History(market, table))
        print(f"{file}: {len(found)} of {table.select_dtypes('number').count().sum():,} values")
        days = found["time"].dt.tz_convert(market.timezone).dt.date
        fault = found["method"].str.partition(":").get(0)
        for (series, day, kind), rows in (
            found.groupby(["series", days, fault]) if len(found) else ()
        ):
            print(f"  {series} {day} {kind}: {len(rows)}, {rows['raw'].round(2).tolist()[:4]}")


def _hours(count, factor=1.0, value=None):
    """Some hours in a row, at a random time of day."""

    def spoil(values, day, random):
        per_hour = len(day) // 23
        cells = day[random.integers(25 - count) * per_hour :][: count * per_hour]
        values[cells] = values[cells] * factor if value is None else value
        return cells

    return spoil


def _frozen(values, day, random):
    values[day] = values[day[0] - 1]
    return day


def _copied(values, day, random):
    values[day] = values[day - len(day)]
    return day


# Each fault, with the roles for which it is one. A price of zero or ten times the usual is real.
FAULTS = {
    "a frozen day": (_frozen, CHECKED - {Role.SOLAR}),
    "a copied day": (_copied, CHECKED),
    "a day of zeros": (_hours(24, value=0), CHECKED),
    "two false zeros": (_hours(2, value=0), DEMANDS | {Role.WIND}),
    "a placeholder, -9999": (_hours(1, value=-9999), CHECKED),
    "a placeholder, 999999": (_hours(3, value=999999), CHECKED),
    "an hour times 10": (_hours(1, 10), DEMANDS | {Role.WIND, Role.RENEWABLES}),
    "a day times 1,000": (_hours(24, 1000), CHECKED),
    "a day over 1,000": (_hours(24, 0.001), CHECKED),
    "a day over 4": (_hours(24, 0.25), DEMANDS),
    "a day's prices over 10": (_hours(24, 0.1), PRICES),
    "a day's power over 10": (_hours(24, 0.1), POWER & CHECKED),
}


def injected():
    """Each fault is put on every eleventh day. It is found if most of its values are set aside."""
    tally = defaultdict(list)
    for file, market in MARKETS.items():
        table = read_table(f"markets/{file}.csv")
        names = [name for name in table if market.role(name) in CHECKED]
        if not names or "issued_at" in table:
            continue
        last = market.day_of(table.index[-1])
        table = table[names].reindex(market.intervals(last - pd.Timedelta(days=425), last))
        dates = pd.factorize(table.index.tz_convert(market.timezone).date)[0]
        days = [np.flatnonzero(dates == day) for day in range(60, dates[-1], EVERY_DAYS)]
        for fault, (spoil, roles) in FAULTS.items():
            random, spoilt, made = np.random.default_rng(0), table.copy(), []
            for name in (name for name in names if market.role(name) in roles):
                values = table[name].to_numpy(copy=True)
                whole = [
                    day for day in days if np.isfinite(values[day[0] - len(day) : day[-1]]).all()
                ]
                made += [(name, spoil(values, day, random)) for day in whole]
                spoilt[name] = values
            history = History(market, spoilt)
            valid = {name: history.actuals(name, table.index) for name in names}
            for name, cells in made:
                changed = cells[spoilt[name].to_numpy()[cells] != table[name].to_numpy()[cells]]
                if len(changed):
                    found = np.isnan(valid[name][changed]).mean() > 0.5
                    tally[fault].append((market.role(name).value, found))
    for fault, results in tally.items():
        results = pd.DataFrame(results, columns=["role", "found"])
        by_role = results.groupby("role")["found"].mean().round(2).to_dict()
        print(f"{fault}: {results['found'].mean():.1%} of {len(results)}  {by_role}")
    found = [found for results in tally.values() for _, found in results]
    print(f"all: {np.mean(found):.1%} of {len(found)}")


def repairs():
    for file in ("germany", "spain", "gansu", "china_load"):
        market, table = MARKETS[file], read_table(f"markets/{file}.csv")
        last = market.day_of(table.index[-1])
        table = table.reindex(market.intervals(last - pd.Timedelta(days=425), last))
        per_hour = market.slots // 24
        holes = (np.arange(len(table)) // per_hour % 61 < 3) & (np.arange(len(table)) > 999)
        holed = table.mask(pd.Series(holes, table.index), axis=0)
        history = History(market, holed)
        for name in history.series:
            filled = pd.Series(history.actuals(name, table.index, "repaired"), table.index)
            errors = pd.concat([filled, holed[name].interpolate()], axis=1).sub(table[name], axis=0)
            if len(errors := errors[holes].dropna()):
                ours, line = errors.abs().mean()
                print(f"{file} {name} ({market.role(name)}): {ours:,.1f}, the line {line:,.1f}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("real", "injected", "repairs"):
        {"real": real, "injected": injected, "repairs": repairs}[part]()
