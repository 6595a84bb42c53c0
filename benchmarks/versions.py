"""Years of quarter-hours with seven versions of each forecast: python -m benchmarks.versions

Each step runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import os
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pricecast.simulation import simulate
from pricecast_daemon.jobs.context import Context, register_markets
from pricecast_daemon.jobs.forecasting import forecast
from pricecast_daemon.jobs.maintenance import repair
from pricecast_daemon.jobs.pull import pull
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.runtime.worker import ONE_CORE
from tests.support.site import BERLIN, DAY

from .installation import installation

VERSIONS = 7
MARKET = {
    "price_members": ["naive", "linear"],
    "load_members": ["naive"],
    "outlook": False,
    "sources": [{"kind": "files", "path": "*.parquet"}],
}


def write_files(folder: Path, years: float) -> int:
    """A file of actuals and one of forecasts for each year. Returns the number of values."""
    table = simulate(BERLIN.timezone, DAY - timedelta(days=round(365 * years)), DAY, "15min")
    forecasts = table.filter(like="_forecast")
    actuals = table.drop(columns=forecasts.columns).loc[: BERLIN.issue_at(DAY)]
    actuals = actuals.combine_first(table.loc[table.index < BERLIN.moment(DAY), ["price"]])
    midnights = table.index.tz_convert(BERLIN.timezone).normalize().tz_convert("UTC")
    noise = np.random.default_rng(0)
    issues = pd.concat(
        (forecasts * noise.normal(1, 0.005 * lead, forecasts.shape)).assign(
            issued_at=midnights - timedelta(days=lead, hours=-8)
        )
        for lead in range(VERSIONS, 0, -1)
    ).sort_index(kind="stable")
    for name, rows in (("actuals", actuals), ("forecasts", issues)):
        for year, its in rows.groupby(rows.index.year):
            its.rename_axis("time").reset_index().to_parquet(folder / f"{name}-{year}.parquet")
    return int(actuals.count().sum() + issues[forecasts.columns].count().sum())


def measure(job: Callable[[Context], None], context: Context) -> str:
    """The processor time of the job and its children, and the peak memory of the largest."""
    configure_logging("error")
    before = sum(os.times()[:4])
    job(context)
    seconds = sum(os.times()[:4]) - before
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return f"{seconds:.1f} s, {peak / 1024:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=float, nargs="+", default=[2.5, 5, 10])
    os.environ.update(ONE_CORE)
    # Forked from a small server, since a child inherits the peak memory of its parent.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["benchmarks.installation"])
    print("| Years | Values | First pull | Load and repair | Load, train and forecast |")
    for years in parser.parse_args().years:
        with (
            installation(MARKET) as site,
            ProcessPoolExecutor(1, processes, max_tasks_per_child=1) as pool,
        ):
            values = pool.submit(write_files, site.folder, years).result()
            [context] = register_markets(site.config, site.database.url, site.clock, site.names)
            jobs = pull, repair, partial(forecast, day=DAY, replay=False)
            figures = [pool.submit(measure, job, context).result() for job in jobs]
            stored = site.database.value("SELECT count(*) FROM dispatch.observations")
            if (stored, site.intervals()) != (values, 96):
                raise SystemExit(f"{stored} of {values} values, {site.intervals()} intervals.")
            print(f"| {years:g} | {values:,} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
