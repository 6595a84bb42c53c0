"""Runs tasks in parallel, in local processes. `cluster` does the same on Dask.

A task is a callable without arguments that pickles, carries all its inputs and returns all its
results. It touches neither the database nor the state folder, so it can run anywhere, and again.
"""

import json
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from typing import Generic, Self, TypeVar
from weakref import WeakKeyDictionary

import cloudpickle
import joblib
import structlog

from pricecast.errors import PricecastError
from pricecast.progress import report

from .cores import CoreShare
from .heartbeat import progress
from .worker import HEARTBEAT, Worker, WorkerLost

K = TypeVar("K")
T = TypeVar("T")

log = structlog.get_logger()

ATTEMPTS = 3
POLL_SECONDS = 0.2
KEPT_SECONDS = 1  # for which a worker is kept for its market's next job, if another is idle


class TaskFailed(PricecastError):
    """A task passed its time limit, or kept killing its worker."""


class Stopped(BaseException):
    """The service is shutting down. Like KeyboardInterrupt, this is not a job's failure."""


@dataclass
class _Attempt(Generic[K]):
    key: K
    task: bytes
    number: int
    deadline: float
    heard_at: float = field(default_factory=time.monotonic)

    def listen(self, worker: Worker) -> bytes | None:
        """The pickled outcome, if it has come."""
        while worker.connection.poll():
            message = worker.receive()
            if not message.startswith(HEARTBEAT):
                return message
            self.heard_at = time.monotonic()
            report(*json.loads(message))
        return None


class Executor:
    """Local worker processes, started on demand. Several threads may call `run` at once."""

    def __init__(self, workers: int | None = None, stop: threading.Event | None = None) -> None:
        self._workers = workers or joblib.cpu_count()
        self._cores = CoreShare(self._workers)
        self._stop = stop or threading.Event()
        self._idle: dict[Worker, float] = {}  # since when
        self._about: WeakKeyDictionary[Worker, str] = WeakKeyDictionary()

    def run(
        self, tasks: Iterable[tuple[K, Callable[[], T]]], seconds: float = 3600, about: str = ""
    ) -> Iterator[tuple[K, T | Exception]]:
        """Yields each task's key with its result or exception, as they finish.

        Tasks are drawn only as workers come free. Each may take `seconds`. Those `about` one
        market go to the worker that had its last, which still holds its data.
        """
        waiting = iter(tasks)
        busy: dict[Worker, _Attempt[K]] = {}

        def begin(key: K, task: bytes, number: int) -> None:
            worker = self._take_worker(about) if number == 1 else Worker(self._cores)
            self._about[worker] = about
            busy[worker] = _Attempt(key, task, number, time.monotonic() + seconds)
            self._cores.count(+1)
            worker.send(task)

        def finish(worker: Worker) -> None:
            del busy[worker]
            self._cores.count(-1)

        vouched_at = time.monotonic()
        try:
            while True:
                self._check_stop()
                while len(busy) < self._workers and (drawn := next(waiting, None)):
                    begin(drawn[0], cloudpickle.dumps(drawn[1]), 1)
                if not busy:
                    return
                # The caller's job is making progress only if every one of its tasks is.
                if all(attempt.heard_at >= vouched_at for attempt in busy.values()):
                    vouched_at = time.monotonic()
                    progress()
                wait([worker.connection for worker in busy], POLL_SECONDS)
                for worker, attempt in list(busy.items()):
                    try:
                        answer = attempt.listen(worker)
                    except WorkerLost as loss:
                        finish(worker)
                        log.warning("a worker was lost", cause=str(loss))
                        if attempt.number < ATTEMPTS:
                            begin(attempt.key, attempt.task, attempt.number + 1)
                        else:
                            yield attempt.key, TaskFailed(f"The worker process {loss}.")
                        continue
                    if answer is not None:
                        finish(worker)
                        self._idle[worker] = time.monotonic()
                        yield attempt.key, pickle.loads(answer)
                    elif time.monotonic() > attempt.deadline:
                        finish(worker)
                        worker.end()
                        yield attempt.key, TaskFailed(f"No result within {seconds:g} seconds.")
        finally:
            for worker in list(busy):
                finish(worker)
                worker.end()

    def close(self, idle_seconds: float = 0) -> None:
        """Ends the workers that have been idle for so long. A later `run` starts new ones."""
        cutoff = time.monotonic() - idle_seconds
        for worker, since in self._idle.copy().items():
            # Another thread may have taken it meanwhile.
            if since <= cutoff and self._idle.pop(worker, None) is not None:
                worker.end()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _check_stop(self) -> None:
        if self._stop.is_set():
            raise Stopped

    def _take_worker(self, about: str) -> Worker:
        """Else the newest, so that those that are not needed stay idle and are ended."""
        kept_since = time.monotonic() - KEPT_SECONDS
        idle = self._idle.copy()

        def preference(worker: Worker) -> tuple[bool, bool, float]:
            return self._about.get(worker) == about, idle[worker] < kept_since, idle[worker]

        for worker in sorted(idle, key=preference, reverse=True):
            if self._idle.pop(worker, None) is not None:  # another thread may have taken it
                return worker
        return Worker(self._cores)
