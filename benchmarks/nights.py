"""The dearest night of a month, for many markets at once. `benchmarks.scale night` runs it."""

import json
import logging
import shutil
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import date
from pathlib import Path

import psutil

from pricecast_daemon.runtime.executor import Executor
from tests.support.waiting import eventually

from .installation import (
    FIRST_DAY,
    MORNING,
    NIGHT,
    ONE_DAY,
    YEAR,
    Installation,
    core_seconds,
    installation,
    megabytes,
)

JOBS = {
    NIGHT: ["pull", "repair", "train", "outlook training", "slow members"],
    MORNING: ["pull", "repair", "forecast", "outlook"],
}


class Meter:
    """An executor that adds up each job's core-seconds, by running one job at a time."""

    def __init__(self, executor: Executor) -> None:
        self._executor, self._turn = executor, threading.Lock()
        self.seconds: Counter[str] = Counter()

    def run(self, tasks: list[tuple[str, Callable]], seconds: float, about: str) -> list:
        [(name, _)] = tasks
        with self._turn:
            before = core_seconds()
            outcomes = list(self._executor.run(tasks, seconds, about))
            self.seconds[name] += core_seconds() - before
        return outcomes


def month(market: dict, years: float, nights: int, cache: Path) -> None:
    """Takes one market through its nights, and keeps its state from before the dearest.

    One worker does it all, so no night pays for imports. Mornings run too, without their
    reports, since what they issue is scored and learned from at night.
    """
    dearest, draft = 0.0, cache.with_name(f"{cache.name}.draft")
    best = cache.with_name(f"{cache.name}.best")
    with installation(market) as site, Executor(1) as executor:
        site.simulate(FIRST_DAY - years * YEAR, FIRST_DAY + (nights + 3) * ONE_DAY)
        for number in range(nights + 1):
            day, meter = FIRST_DAY + number * ONE_DAY, Meter(executor)
            site.advance(NIGHT, day)
            site.save(draft)
            with site.service(meter, reports=True) as service:
                used = core_seconds()
                service.tick()
                used = core_seconds() - used
            jobs = ", ".join(f"{job} {seconds:.1f}" for job, seconds in meter.seconds.items())
            name = f"Night {number}" if number else "Warm-up"
            print(f"{name}: {used:.1f} core-seconds ({jobs})", flush=True)
            if number and used > dearest:
                dearest = used
                (draft / "night.json").write_text(json.dumps({"number": number, "cost": used}))
                shutil.rmtree(best, ignore_errors=True)
                draft.rename(best)
            if number < nights:
                site.advance(MORNING, day)
                with site.service(executor) as service:
                    service.tick()
            site.check()
    shutil.rmtree(draft, ignore_errors=True)
    shutil.rmtree(cache, ignore_errors=True)
    best.rename(cache)


def night(
    market: dict, years: float, nights: int, cache: Path, markets: int, dask: bool, morning: bool
) -> None:
    kept = json.loads((cache / "night.json").read_text())
    day = FIRST_DAY + kept["number"] * ONE_DAY
    print(f"The dearest is night {kept['number']}, at {kept['cost']:.1f} core-seconds.", flush=True)
    with installation(market) as site, _cluster() if dask else nullcontext() as address:
        site.load(cache)
        site.copy_market(markets - 1)
        site.settle()
        site.use(range(markets), **({"scheduler_address": address} if address else {}))
        _serve_until_done(site, NIGHT, day, idle=False)
        saved = (site.folder / "state/models/m0").rglob("*.*")
        print(f"Saved models: {sum(path.stat().st_size for path in saved) / 1e6:.0f} MB a market")
        if morning:
            site.simulate(FIRST_DAY - years * YEAR, FIRST_DAY + (nights + 3) * ONE_DAY)
            site.advance(MORNING, day)
            _serve_until_done(site, MORNING, day, idle=True)
            if (issued := site.intervals(day)) != 24 * markets:
                raise SystemExit(f"Only {issued} intervals were forecast.")


@contextmanager
def _cluster() -> Iterator[str]:
    from distributed import LocalCluster

    logging.disable(logging.INFO)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


def _serve_until_done(site: Installation, clock_time: str, day: date, idle: bool) -> None:
    """From the start of the process, so that its imports and its workers' are counted."""
    done = """
        SELECT count(*) = %s AND NOT EXISTS (SELECT FROM pricecast.messages WHERE sent_at IS NULL)
            AND NOT EXISTS (SELECT FROM pricecast.issues WHERE NOT scored)
        FROM pricecast.jobs WHERE attempted_at = %s AND name = ANY(%s)
    """
    markets, jobs = len(site.names), JOBS[clock_time]
    site.log_path.write_text("")
    started, used, memory = time.monotonic(), core_seconds(), 0.0
    with site.serving(tick_seconds=60) as service:
        process = psutil.Process(service.pid)
        while not (
            site.database.value(done, markets * len(jobs), site.clock(), jobs)
            and _has_reported(site)
        ):
            if service.poll() is not None:
                raise SystemExit(site.log_path.read_text())
            memory = max(memory, _resident(process))
            time.sleep(1)
        seconds, used = time.monotonic() - started, core_seconds() - used
        site.check()
        if site.logged("a saved model is damaged or outdated, and will be trained again"):
            raise SystemExit("The kept state is not of this code. Run this again with --fresh.")
        print(
            f"{markets} markets at {clock_time} on the eve of {day}: {seconds:.0f} s, "
            f"{used:.0f} core-seconds, {used / markets:.1f} a market; "
            f"service and workers hold at most {memory:.0f} MB"
        )
        if site.config.scheduler_address:
            _print_traffic(site)
        if failed := site.logged("a model failed"):
            raise SystemExit(f"These figures do not count. Try --fresh. {failed[0]}")
        if idle:
            _print_idle_memory(process)


def _has_reported(site: Installation) -> bool:
    """A report follows the last of these jobs, if there was any."""
    last = {}
    for entry in site.logged("done"):
        if entry["job"] in ("score", "forecast", "outlook", "report"):
            last[entry["market"]] = entry["job"]
    return set(last.values()) <= {"report"}


def _resident(service: psutil.Process) -> float:
    total = megabytes(service)
    for worker in service.children():
        with suppress(psutil.NoSuchProcess):
            total += megabytes(worker)
    return total


def _print_traffic(site: Installation) -> None:
    tasks, markets = site.logged("ran on the cluster"), len(site.names)
    if "locally" in site.log_path.read_text():
        raise SystemExit("Not every task ran on the cluster.")
    sent, received = (sum(task[key] for task in tasks) for key in ("bytes_sent", "bytes_received"))
    print(
        f"For each market: {len(tasks) / markets:.1f} tasks, {sent / markets / 1e6:.1f} MB to the "
        f"cluster and {received / markets / 1e6:.1f} MB back"
    )


def _print_idle_memory(service: psutil.Process) -> None:
    eventually(lambda: not service.children())
    database = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.name() == "postgres":
                # The server's processes share their buffers, so each counts for its share.
                database += process.memory_full_info().pss
    print(f"Idle: service {megabytes(service):.0f} MB, embedded database {database / 1e6:.0f} MB")
