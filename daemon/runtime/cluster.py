"""The executor for a Dask cluster. Whatever the cluster cannot do is done locally."""

import itertools
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeVar

import cloudpickle
import structlog

from pricecast.errors import PricecastError

from .executor import POLL_SECONDS, Executor
from .heartbeat import progress
from .worker import run_pickled

K = TypeVar("K")
T = TypeVar("T")

log = structlog.get_logger()

CONNECT_SECONDS = 10

# On a Dask worker, tasks run in the same clean processes and limits as they do locally.
_processes = Executor(workers=1)


def make_executor(
    workers: int | None = None,
    scheduler_address: str | None = None,
    stop: threading.Event | None = None,
) -> Executor:
    """Without an address, a local one."""
    if scheduler_address is None:
        return Executor(workers, stop)
    if find_spec("distributed") is None:
        raise PricecastError(
            "scheduler_address needs Dask. Install Pricecast with its extra: pip install '.[dask]'."
        )
    return ClusterExecutor(scheduler_address, workers, stop)


class ClusterExecutor(Executor):
    def __init__(self, address: str, workers: int | None, stop: threading.Event | None) -> None:
        super().__init__(workers, stop)
        self._address = address

    def run(
        self, tasks: Iterable[tuple[K, Callable[[], T]]], seconds: float = 3600, about: str = ""
    ) -> Iterator[tuple[K, T | Exception]]:
        import distributed

        waiting = iter(tasks)
        first = next(waiting, None)
        if first is None:
            return
        waiting = itertools.chain([first], waiting)
        left_over: list[tuple[K, Callable[[], T]]] = []
        try:
            client = distributed.Client(  # type: ignore[no-untyped-call]
                self._address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            log.warning("cannot reach the Dask scheduler; working locally", error=str(error))
        else:
            try:
                yield from self._run_remotely(client, waiting, left_over, seconds)
            finally:
                with suppress(OSError):
                    client.close(timeout=CONNECT_SECONDS)  # type: ignore[no-untyped-call]
        yield from super().run(itertools.chain(left_over, waiting), seconds, about)

    def _run_remotely(
        self,
        client: Any,
        waiting: Iterator[tuple[K, Callable[[], T]]],
        left_over: list[tuple[K, Callable[[], T]]],
        seconds: float,
    ) -> Iterator[tuple[K, T | Exception]]:
        """Stops when the cluster is of no more use, and puts unfinished tasks in `left_over`."""
        running: dict[Any, tuple[K, Callable[[], T]]] = {}
        sent: dict[Any, int] = {}
        # Dask itself moves a lost worker's tasks. This is for a cluster that has gone silent.
        patience = seconds + CONNECT_SECONDS
        last_answer = time.monotonic()
        while (threads := _threads(client)) and time.monotonic() - last_answer < patience:
            self._check_stop()
            progress()
            while len(running) < threads and (drawn := next(waiting, None)):
                task = cloudpickle.dumps(drawn[1])
                try:
                    future = client.submit(_run_here, task, seconds, pure=False)
                    running[future], sent[future] = drawn, len(task)
                except Exception:
                    left_over.append(drawn)
                    break
            if not running:
                return
            time.sleep(POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                drawn, size = running.pop(future), sent.pop(future)
                try:
                    answer = future.result(timeout=6 * CONNECT_SECONDS)
                    result = pickle.loads(answer)
                except Exception as error:
                    log.warning("Dask could not run a task; it will run locally", error=repr(error))
                    left_over.append(drawn)
                else:
                    log.info("ran on the cluster", bytes_sent=size, bytes_received=len(answer))
                    yield drawn[0], result
                last_answer = time.monotonic()
        log.warning("the Dask cluster has no worker that answers; working locally")
        left_over.extend(running.values())


def _threads(client: Any) -> int:
    """How many tasks the cluster can run at once; none if its scheduler is gone."""
    try:
        threads = client.sync(client.scheduler.ncores, callback_timeout=CONNECT_SECONDS)
    except Exception:
        return 0
    return int(sum(threads.values()))


def _run_here(task: bytes, seconds: float) -> bytes:
    [(_, result)] = _processes.run([(None, partial(run_pickled, task))], seconds)
    return bytes(cloudpickle.dumps(result))
