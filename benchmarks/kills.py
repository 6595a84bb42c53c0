"""SIGKILL at random moments of a morning's work: python -m benchmarks.kills [--kills 200]

With --commands, it is the commands that put data right that are killed.

Each life of the service, and each of its workers, is forked from a process that has done the
imports. Otherwise most kills would land in those, and not in the work.
"""

import argparse
import asyncio
import multiprocessing
import os
import random
import sys
import time
from collections import Counter
from datetime import date, timedelta
from importlib import import_module
from itertools import cycle
from multiprocessing.connection import Pipe
from multiprocessing.process import BaseProcess
from pathlib import Path

from pricecast.evaluation.backtest import replay
from pricecast_daemon import cli
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.jobs.context import register_markets
from pricecast_daemon.logs import configure_logging
from pricecast_daemon.runtime import worker
from pricecast_daemon.runtime.executor import Executor
from pricecast_daemon.service import Service
from tests.support.desk import STATE, prices
from tests.support.site import STAFF, FileClock
from tests.support.smtp import MailServer
from tests.support.waiting import eventually

from .installation import Installation, installation

FIRST_DAY = date(2025, 1, 15)
MARKET = {
    "price_members": ["naive", "linear"],
    "load_members": ["naive"],
    "outlook": False,
    "warnings": {"spike_above": 40, "low_below": 39},  # every day has a warning
}
IMPORTS = [
    "benchmarks.installation",
    "pricecast_daemon.jobs.backtests",
    "pricecast_daemon.jobs.lifecycle",
    "alembic.command",
    "pricecast.models.linear",
    "pricecast_daemon.reports.pages",
    "pricecast_daemon.sources.files",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
]
JOBS = ("pull", "repair", "forecast", "train", "score", "report")
# Each round ends where it began.
COMMANDS = (
    "data correct --market m0 mended/true.csv",
    "data forget --market m0 --file true.csv",
    f"data accept --market m0 --series price --from {FIRST_DAY} --to {FIRST_DAY}",
    "data forget --market m0 --source corrections",
    "retrain",
    "market rename m0 m1",
    "market rename m1 m0",
    "market retire m0",
    "market retire m0 --undo",
)
SESSIONS = "SELECT FROM pg_stat_activity WHERE application_name = 'pricecast'"
# The days that a reader would find incomplete, or with a warning and no mail.
PARTIAL = """
    SELECT delivery_day FROM pricecast.issues i, LATERAL (
        SELECT count(*) AS n FROM dispatch.price_forecast WHERE delivery_day = i.delivery_day
    ) AS prices
    WHERE n NOT BETWEEN 23 AND 25
        OR n <> (SELECT count(*) FROM dispatch.load_forecast WHERE delivery_day = i.delivery_day)
        OR n <> (
            SELECT count(*) FROM pricecast.densities
            WHERE forecast_id IN (SELECT id FROM pricecast.forecasts WHERE issue_id = i.id)
        )
        OR NOT EXISTS (SELECT FROM pricecast.warnings WHERE issue_id = i.id)
        OR NOT EXISTS (SELECT FROM pricecast.messages WHERE issue_id = i.id)
"""


class SlowMailServer(MailServer):
    """Widens the moment in which a message has been taken but not yet acknowledged."""

    async def handle_DATA(self, server, session, envelope) -> str:
        reply = await super().handle_DATA(server, session, envelope)
        await asyncio.sleep(0.15)
        return reply


class ForkedWorker(worker.Worker):
    """Runs the real worker's loop, and learns of the service's death in the same way."""

    def __init__(self) -> None:
        self.connection, far_end = Pipe()
        closes_with_the_parent, ours = os.pipe()
        if os.fork() == 0:
            os.setpgid(0, 0)
            os.dup2(closes_with_the_parent, 0)
            os.close(ours)
            worker._serve(far_end)
            os._exit(0)


def live(config_path: Path, url: str, clock: FileClock) -> None:
    """Start, do all that is due, and end."""
    configure_logging("error")
    executor = Executor()
    executor._idle[ForkedWorker()] = 0
    Service(load_config(config_path), url, clock, executor).tick()


def start(site: Installation) -> BaseProcess:
    arguments = site.path, site.database.url, site.clock
    process = multiprocessing.get_context("forkserver").Process(target=live, args=arguments)
    process.start()
    return process


def unfinished_job(site: Installation) -> str:
    done = "SELECT name FROM pricecast.jobs WHERE attempted_at = %s"
    finished = site.database.column(done, site.clock())
    return next((job for job in JOBS if job not in finished), "deliver")


def kill_until(site: Installation, kills: int, seed: int) -> tuple[date, Counter, set]:
    """Returns the last day, the kills by the job that they cut short, and the partial days."""
    chance, landed, partial = random.Random(seed), Counter(), set()
    day, whole_morning = FIRST_DAY, 0.0
    for day in (FIRST_DAY, FIRST_DAY + timedelta(days=1)):
        site.advance("11:00", day)
        started = time.monotonic()
        start(site).join()
        whole_morning = time.monotonic() - started
    while landed.total() < kills:
        day += timedelta(days=1)
        site.advance("11:00", day)
        job, longest = "", whole_morning / 4
        while True:
            process = start(site)
            process.join(chance.uniform(0, longest) if landed.total() < kills else None)
            process.kill()
            process.join()
            if process.exitcode == 0:
                break
            if process.exitcode != -9:
                raise SystemExit(f"The service failed by itself on {day}.")
            before, job = job, unfinished_job(site)
            landed[job] += 1
            partial.update(site.database.column(PARTIAL))
            # Lives grow longer while they end in the same job, so that it is finished in the end.
            longest = longest * 1.5 if job == before else whole_morning / 4
    return day, landed, partial


def run_command(folder: Path, command: str) -> None:
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.argv = ["pricecast", "--config", "pricecast.toml", *command.split(), "--yes"]
    cli.main()


def attempt(site: Installation, command: str, seconds: float | None = None) -> bool:
    """Whether it was killed."""
    forked = multiprocessing.get_context("forkserver")
    process = forked.Process(target=run_command, args=(site.folder, command))
    process.start()
    process.join(seconds)
    process.kill()
    process.join()
    if process.exitcode not in (0, -9):
        raise SystemExit(f"`{command}` failed by itself.")
    eventually(lambda: not site.database.rows(SESSIONS))
    return process.exitcode == -9


def kill_commands(site: Installation, kills: int, seed: int) -> None:
    """After each kill, all is as before the command, or as after an undisturbed one."""
    site.simulate(FIRST_DAY - timedelta(days=45), FIRST_DAY + timedelta(days=2))
    for day in (FIRST_DAY, FIRST_DAY + timedelta(days=1)):
        site.advance("11:00", day)
        start(site).join()
    (site.folder / "mended").mkdir()
    prices(20, FIRST_DAY).to_csv(site.folder / "mended/true.csv")
    undisturbed = []
    for command in COMMANDS:
        started = time.monotonic()
        attempt(site, command)
        undisturbed.append((command, time.monotonic() - started, site.database.rows(STATE)[0]))
    chance, outcomes = random.Random(seed), Counter()
    for command, seconds, expected in cycle(undisturbed):
        [before] = [after] = site.database.rows(STATE)
        while after == before:
            killed = attempt(site, command, chance.uniform(0.3, 1.3) * seconds)
            [after] = site.database.rows(STATE)
            done = after.changes == before.changes + 1 and after[2:] == expected[2:]
            if killed or not done:
                outcomes["not begun" if after == before else "done" if done else "partial"] += 1
        if outcomes.total() >= kills or outcomes["partial"]:
            break
    print(f"{outcomes.total()} kills, by the state that they left: {dict(outcomes)}")
    raise SystemExit(bool(outcomes["partial"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--commands", action="store_true")
    arguments = parser.parse_args()
    os.environ.update(worker.ONE_CORE)
    for name in IMPORTS:  # the fork server would pass over a wrong name in silence
        import_module(name)
    multiprocessing.set_forkserver_preload(IMPORTS)
    with installation(MARKET, SlowMailServer()) as site:
        if arguments.commands:
            kill_commands(site, arguments.kills, arguments.seed)
        span = timedelta(days=arguments.kills + 2)
        site.simulate(FIRST_DAY - timedelta(days=45), FIRST_DAY + span)
        last, landed, partial = kill_until(site, arguments.kills, arguments.seed)

        days = (last - FIRST_DAY).days + 1
        [context] = register_markets(
            load_config(site.path), site.database.url, site.clock, site.names
        )
        expected = replay(context.data().history, FIRST_DAY, last, "price").intervals
        issued = "SELECT quantiles FROM dispatch.price_forecast ORDER BY interval_start"
        quantiles = expected.loc[:, "q01":"q99"].to_numpy().tolist()
        queued = "SELECT message_id FROM pricecast.messages WHERE kind = 'warning'"
        received = [message["Message-ID"] for message in site.mail(STAFF[0])]
        count = "SELECT count(*) FROM pricecast.{}".format
        faults = {
            "days with a partial forecast": len(partial),
            "days not issued exactly once": abs(site.database.value(count("issues")) - days),
            "intervals that differ from the backtest": sum(
                ours != its
                for ours, its in zip(site.database.column(issued), quantiles, strict=True)
            ),
            "days without their mail": days - len({*site.database.column(queued)} & {*received}),
            "repeats under a new Message-ID": max(0, len(set(received)) - days),
            "jobs left failing": site.database.value(count("jobs WHERE error IS NOT NULL")),
        }
    print(f"{landed.total()} kills in {days} days, by the job cut short: {dict(landed)}")
    print(f"mails repeated under the same Message-ID: {len(received) - len(set(received))}")
    for fault, number in faults.items():
        print(f"{fault}: {number}")
    raise SystemExit(any(faults.values()))


if __name__ == "__main__":
    main()
