"""The service with many markets, and over many days: python -m benchmarks.scale PART

cycle   a night and a morning of `serve` for 10 and 100 markets, and its memory when idle
views   today's rows from each dispatch view, with 100 markets and a year of forecasts
year    the memory of the service and a worker over 365 days
"""

import argparse
import statistics
import time
from contextlib import suppress
from datetime import date, timedelta

import psutil
import psycopg

from pricecast_daemon.config.settings import load_config
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.jobs.maintenance import repair, score
from pricecast_daemon.jobs.pull import pull
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.runtime.cluster import make_executor
from tests.conftest import Database
from tests.support.waiting import eventually

from .installation import ISSUE_TABLES, OUTLOOK_TABLES, Installation, core_seconds, installation

FIRST_DAY = date(2025, 1, 15)
ONE_DAY, YEAR = timedelta(days=1), timedelta(days=365)
NIGHT, MORNING = "02:00", "11:00"
JOBS = {
    NIGHT: ["pull", "repair", "train", "score", "outlook", "report", "slow members"],
    MORNING: ["pull", "repair", "forecast", "score", "report"],
}
# The dearest case for the morning: every market has a warning to explain and to mail.
ALWAYS_WARNED = {"warnings": {"spike_above": 40}}
REPEATS = 9


def warm_up(site: Installation, years: int) -> None:
    """One market's first day."""
    site.simulate(FIRST_DAY - years * YEAR, FIRST_DAY + 30 * ONE_DAY)
    started = core_seconds()
    for clock_time in (NIGHT, MORNING):
        site.advance(clock_time, FIRST_DAY)
        with site.service() as service:
            service.tick()
    check(site)
    print(f"A market's first day: {core_seconds() - started:.0f} core-seconds")


def check(site: Installation) -> None:
    """A figure counts only if all the work was done."""
    faults = site.database.rows("""
        SELECT name, error FROM pricecast.jobs WHERE error IS NOT NULL
        UNION ALL SELECT name, left_out FROM pricecast.members WHERE left_out IS NOT NULL
    """)
    if faults:
        raise SystemExit(f"Not all went well: {faults[:3]}")


def cycle(sizes: list[int]) -> None:
    with installation(ALWAYS_WARNED) as site:
        warm_up(site, years=3)
        site.copy_market(sum(sizes))
        site.settle()
        first = 1
        for size in sizes:
            site.use(range(first, first + size))
            first += size
            for clock_time in (NIGHT, MORNING):
                site.advance(clock_time, FIRST_DAY + ONE_DAY)
                serve_until_done(site, size, clock_time, idle=size == sizes[-1])
        if (issued := site.intervals(FIRST_DAY + ONE_DAY)) != 24 * sum(sizes):
            raise SystemExit(f"Only {issued} intervals were forecast.")
        retrain(site)


def serve_until_done(site: Installation, markets: int, clock_time: str, idle: bool) -> None:
    """From the start of the process, so that its imports and its workers' are counted."""
    done = """
        SELECT count(*) = %s AND NOT EXISTS (SELECT FROM pricecast.messages WHERE sent_at IS NULL)
        FROM pricecast.jobs JOIN pricecast.markets m ON m.id = market_id
        WHERE attempted_at = %s AND jobs.name = ANY(%s) AND m.name = ANY(%s)
    """
    jobs = JOBS[clock_time]
    started, used = time.monotonic(), core_seconds()
    with site.serving(tick_seconds=60) as service:
        while not site.database.value(done, markets * len(jobs), site.clock(), jobs, site.names):
            if service.poll() is not None:
                raise SystemExit(site.log_path.read_text())
            time.sleep(1)
        seconds, used = time.monotonic() - started, core_seconds() - used
        check(site)
        print(
            f"{markets} markets at {clock_time}: {seconds:.0f} s, {used:.0f} core-seconds, "
            f"{used / markets:.2f} a market"
        )
        if idle and clock_time == MORNING:
            print_idle_memory(psutil.Process(service.pid))


def print_idle_memory(service: psutil.Process) -> None:
    eventually(lambda: not service.children())
    database = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.name() == "postgres":
                # The server's processes share their buffers, so each counts for its share.
                database += process.memory_full_info().pss
    print(f"Idle: service {megabytes(service):.0f} MB, embedded database {database / 1e6:.0f} MB")


def retrain(site: Installation) -> None:
    """The original market, four weeks on: the night on which most of its models are due."""
    site.use(range(1))
    site.database.rows("DELETE FROM pricecast.jobs WHERE name = 'forecast'")  # no catching up
    (site.folder / "history.csv").unlink()
    site.advance(NIGHT, FIRST_DAY + 28 * ONE_DAY)
    used = core_seconds()
    with site.service() as service:
        service.tick()
    check(site)
    print(f"A market's 28th night, with retraining: {core_seconds() - used:.0f} core-seconds")


def views() -> None:
    with installation(ALWAYS_WARNED) as site:
        warm_up(site, years=1)
        site.advance(NIGHT, FIRST_DAY + 2 * ONE_DAY)
        [context] = register_markets(
            load_config(site.path), site.database.url, site.clock, site.names
        )
        for job in (pull, repair, score):
            job(context)
        site.copy_back(ISSUE_TABLES, 364)
        # Thirty outlooks reach any one day. Older ones are on no query's path.
        site.copy_back(OUTLOOK_TABLES, 29)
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


def megabytes(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=["cycle", "views", "year"])
    parser.add_argument("--markets", type=int, nargs="+", default=[10, 100], help="for cycle")
    arguments = parser.parse_args()
    configure_logging("error")
    if arguments.part == "cycle":
        cycle(arguments.markets)
    else:
        {"views": views, "year": year}[arguments.part]()


if __name__ == "__main__":
    main()
