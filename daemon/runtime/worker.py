"""A single-threaded interpreter that runs pickled tasks, and the handle that controls it.

It is started afresh, not forked, so that it inherits none of the service's threads, locks or
database connections, and it is itself safe to fork.
"""

import json
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe

from pricecast.progress import listening

from ..logs import configure_logging
from .cores import CoreShare, follow_share
from .heartbeat import on_progress
from .isolation import describe_exit, outcome_of

# Markets are what runs in parallel. One thread each also makes sums the same on every machine.
# The last keeps joblib from starting processes that a model's limits would not reach.
ONE_CORE = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1"
)
# Sent before a task's result whenever it makes progress, but no oftener than this. It is a
# JSON list of the share done and what is under way, and no pickle starts as that does.
HEARTBEAT = b"["
HEARTBEAT_SECONDS = 0.1


class WorkerLost(Exception):
    pass


class Worker:
    def __init__(self, cores: CoreShare) -> None:
        self.connection, far_end = Pipe()
        level = logging.getLevelName(logging.root.level)
        files = far_end.fileno(), cores.fileno()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *map(str, files), level],
                env=os.environ | ONE_CORE | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.PIPE,
                stdout=2,  # standard output is for the command's results
                pass_fds=files,
                process_group=0,
            )

    def send(self, task: bytes) -> None:
        # If the worker has died, `receive` says so.
        with suppress(OSError):
            self.connection.send_bytes(task)

    def receive(self) -> bytes:
        try:
            return self.connection.recv_bytes()
        except (EOFError, OSError):
            self.end()
            raise WorkerLost(describe_exit(self._process.returncode)) from None

    def end(self) -> None:
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.communicate()
        self.connection.close()


def run_pickled(task: bytes) -> object:
    return pickle.loads(task)()


def _serve(connection: Connection) -> None:
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    last_beat, position = 0.0, (0.0, "")

    def beat() -> None:
        nonlocal last_beat
        if time.monotonic() - last_beat > HEARTBEAT_SECONDS:
            last_beat = time.monotonic()
            connection.send_bytes(json.dumps(position).encode())

    def note(done: float, doing: str) -> None:
        nonlocal position
        position = done, doing
        beat()

    with suppress(EOFError, ConnectionError), on_progress(beat):
        while True:
            task, position = connection.recv_bytes(), (0.0, "")
            with listening(note):
                connection.send_bytes(outcome_of(partial(run_pickled, task)))


def _end_with_the_parent() -> None:
    """Nothing is ever written to standard input: it closes when the parent dies."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    configure_logging(sys.argv[3])
    follow_share(int(sys.argv[2]))
    _serve(Connection(int(sys.argv[1])))
