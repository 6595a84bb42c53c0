"""A real Dask scheduler and two workers, each in a folder of its own."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from pricecast_daemon.config.settings import load_config
from pricecast_daemon.jobs.backtests import Backtest, read_data, run_backtests
from pricecast_daemon.runtime.cluster import make_executor
from tests.support.site import CHEAP, DAY, Site
from tests.support.waiting import eventually

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")

MARKETS = ("de", "fr")
NUMBERS = """
    SELECT market, interval_start, forecast, quantiles FROM dispatch.price_forecast
    UNION ALL SELECT market, interval_start, forecast, quantiles FROM dispatch.load_forecast
    ORDER BY 1, 2, 3
"""


@pytest.fixture
def cluster(tmp_path_factory):
    """A client, and the workers' processes by name."""
    with ExitStack() as stack:

        def start(program, *arguments):
            folder = tmp_path_factory.mktemp(program)
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
            loopback = ["--host", "127.0.0.1", "--no-dashboard"]
            loopback += ["--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen([*command, *loopback], cwd=folder))
            stack.callback(process.kill)
            return process

        found = tmp_path_factory.mktemp("cluster") / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", found)
        options = ["--scheduler-file", found, "--nthreads", "1", "--no-nanny"]
        workers = {name: start("worker", *options, "--name", name) for name in ("one", "other")}
        eventually(lambda: found.exists() and found.read_text().endswith("}"))
        client = stack.enter_context(distributed.Client(json.loads(found.read_text())["address"]))
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def busy_workers(client):
    return client.run_on_scheduler(
        lambda dask_scheduler: [w.name for w in dask_scheduler.workers.values() if w.processing]
    )


def tasks_done(client):
    return client.run_on_scheduler(
        lambda dask_scheduler: dask_scheduler.task_prefixes["run_here"].state_counts["memory"]
    )


def test_the_cluster_gives_the_local_numbers_and_a_lost_worker_loses_no_market(
    site, postgres, executor, cluster, tmp_path_factory
):
    client, workers = cluster
    site.configure(MARKETS)
    with site.service(executor) as service:
        service.tick()

    remote = Site(
        tmp_path_factory.mktemp("remote"), postgres.create(), smtp=site.smtp, market=CHEAP
    )
    remote.feed()
    remote.configure(MARKETS, scheduler_address=client.scheduler.address)
    with remote.service(executor) as service, ThreadPoolExecutor() as threads:
        morning = threads.submit(service.tick)
        workers[eventually(lambda: busy_workers(client))[0]].kill()
        morning.result()
    assert tasks_done(client) == 2 * len(MARKETS)  # a forecast and a training each
    assert len(site.database.rows(NUMBERS)) == len(MARKETS) * 48
    assert remote.database.rows(NUMBERS) == site.database.rows(NUMBERS)

    config = load_config(remote.path)
    test = Backtest.plan(DAY, DAY, "price", "blend", [1], read_data(config, "de", pytest.fail))
    replayed = run_backtests(config, {"de": test, "fr": test}, lambda done, total: None)
    assert tasks_done(client) == 2 * len(MARKETS) + 2
    assert [each.intervals.equals(test().intervals) for each in replayed.values()] == [True, True]


def test_work_is_done_locally_when_the_scheduler_is_gone(monkeypatch):
    monkeypatch.setattr("pricecast_daemon.runtime.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with make_executor(1, address) as executor:
            assert dict(executor.run([("de", os.getppid)])) == {"de": os.getpid()}
