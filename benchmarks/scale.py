"""The service with many markets, and over many days: python -m benchmarks.scale PART

first   a new market's first forecast, and then its outlook and slow models
night   the dearest night of a month for many markets, here or with --dask on a local cluster
size    a market's year in the database
views   today's rows from each dispatch view, with 100 markets and a year of forecasts
year    the memory of the service and a worker over 365 days
"""

import argparse
import statistics
import time
from pathlib import Path

import psutil
import psycopg

from pricecast.market import Market
from pricecast_daemon.cli.progress import show_progress
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.jobs.maintenance import repair, score
from pricecast_daemon.jobs.pull import pull
from pricecast_daemon.jobs.run_once import Run
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.runtime.cluster import make_executor
from pricecast_daemon.runtime.executor import Executor
from tests.conftest import Database

from . import nights
from .installation import (
    FIRST_DAY,
    ISSUE_TABLES,
    MORNING,
    NIGHT,
    ONE_DAY,
    YEAR,
    core_seconds,
    installation,
    megabytes,
)
from .size import size

# The dearest case for the morning: every market has a warning to explain and to mail.
ALWAYS_WARNED = {"warnings": {"spike_above": 40}}
# As in the config that `init` writes.
WITH_PAPERS = {"price_members": [*Market.price_members, "eemd_informer", "vmd_cnn_bilstm", "esn"]}
CACHE = Path(".cache/nights")
REPEATS = 9


def first(market: dict, years: float, forecast_only: bool) -> None:
    """The steps of `run --train-slow`, with a new worker whose imports count."""
    with installation(market) as site, Executor() as executor:
        site.simulate(FIRST_DAY - years * YEAR, FIRST_DAY + ONE_DAY)
        site.advance(MORNING, FIRST_DAY)
        [context] = register_markets(site.config, site.database.url, site.clock, site.names)
        run = Run.of(context, executor, None)
        steps = {"The first pull": run.pull, "Until the forecast is stored": run.forecast}
        if not forecast_only:
            steps |= {"The outlook": run.outlook, "The slow models": run.train_slow_members}
        for name, step in steps.items():
            started, used = time.monotonic(), core_seconds()
            with show_progress([run.runner]):
                step()
            seconds, used = time.monotonic() - started, core_seconds() - used
            print(f"{name}: {used:.1f} core-seconds, {seconds:.1f} s", flush=True)
        # The slow models have sat out this forecast, as they should.
        site.check(excused=context.slow_members)
        if site.intervals(FIRST_DAY) != 24:
            raise SystemExit("There is no forecast.")


def views() -> None:
    with installation(ALWAYS_WARNED) as site:
        site.simulate(FIRST_DAY - YEAR, FIRST_DAY + 30 * ONE_DAY)
        for clock_time in (NIGHT, MORNING):
            site.advance(clock_time, FIRST_DAY)
            site.tick()
        site.check()
        site.advance(NIGHT, FIRST_DAY + 2 * ONE_DAY)
        [context] = register_markets(
            load_config(site.path), site.database.url, site.clock, site.names
        )
        for job in (pull, repair, score):
            job(context)
        site.copy_back(ISSUE_TABLES, 364)
        site.copy_market(99)
        site.settle()
        time_views(site.database)


def time_views(database: Database) -> None:
    size = database.value("SELECT pg_size_pretty(pg_database_size(current_database()))")
    issues = database.value("SELECT count(*) FROM pricecast.issues")
    print(f"{issues} issues; {size}. Rows and median milliseconds, fetched as text:")
    print(f"{'view':24}{'one market':>18}{'all markets':>18}")
    names = "SELECT viewname FROM pg_views WHERE schemaname = 'dispatch' ORDER BY 1"
    with psycopg.connect(database.url, autocommit=True) as connection:
        for view in database.column(names):
            day = "true" if view in ("health", "changes") else f"delivery_day = '{FIRST_DAY}'"
            statement = f"SELECT * FROM dispatch.{view} WHERE {day}"
            one = timed(connection, f"{statement} AND market = 'm57'")
            print(f"{view:24}{one}{timed(connection, statement)}")


def timed(connection: psycopg.Connection, statement: str) -> str:
    """Planned afresh each time, as a query that a person types is."""
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        rows = connection.execute(statement, prepare=False).rowcount
        seconds.append(time.perf_counter() - started)
    return f"{rows:10}{1000 * statistics.median(seconds):8.1f}"


def year() -> None:
    """The worker is kept for the whole year, although the service would end it when idle."""
    cheap = {"price_members": ["naive", "linear"], "load_members": ["naive"], "outlook": False}
    with installation(cheap) as site, make_executor() as executor:
        site.simulate(FIRST_DAY - 60 * ONE_DAY, FIRST_DAY + YEAR)
        site.set_time(MORNING, FIRST_DAY)
        here = psutil.Process()
        with site.service(executor, reports=True) as service:
            for offset in range(365):
                site.advance(MORNING, FIRST_DAY + offset * ONE_DAY)
                service.tick()
                site.smtp.envelopes.clear()
                if offset % 30 == 4:
                    workers = [p for p in here.children() if p.name() != "postgres"]
                    print(
                        f"Day {offset + 1}: service {megabytes(here):.0f} MB, "
                        f"{here.num_fds()} open files, {here.num_threads()} threads; "
                        f"workers {[round(megabytes(worker)) for worker in workers]} MB"
                    )
        days = "SELECT count(DISTINCT delivery_day) FROM dispatch.price_forecast WHERE NOT late"
        print(f"{site.database.value(days)} days were forecast on time.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("part", choices=["first", "night", "size", "views", "year"])
    add("--papers", action="store_true", help="with the papers' price models, as `init` lists them")
    add("--years", type=float, default=3, help="first, night: of history")
    add("--forecast-only", action="store_true", help="first: stop after the forecast")
    add("--markets", type=int, default=100, help="night: how many; 0 stops after the month")
    add("--nights", type=int, default=30, help="night: of the month")
    add("--fresh", action="store_true", help=f"night: go through the month again, not {CACHE}")
    add("--dask", action="store_true", help="night: on a local cluster with two workers")
    add("--morning", action="store_true", help="night: also the morning after, and idle memory")
    add("--days", type=int, default=2, help="size: how many to live through")
    add("--resolution", choices=["1h", "15min"], default="1h", help="size: of the market")
    options = parser.parse_args()
    configure_logging("error")
    market = ALWAYS_WARNED | (WITH_PAPERS if options.papers else {})
    if options.part == "first":
        first(market, options.years, options.forecast_only)
    elif options.part == "night":
        cache = CACHE / f"{options.years:g}y-{options.nights}n{'-papers' * options.papers}"
        month = market, options.years, options.nights, cache
        if options.fresh or not cache.exists():
            nights.month(*month)
        if options.markets:
            nights.night(*month, options.markets, options.dask, options.morning)
    elif options.part == "size":
        size(market, options.days, options.resolution)
    else:
        {"views": views, "year": year}[options.part]()


if __name__ == "__main__":
    main()
