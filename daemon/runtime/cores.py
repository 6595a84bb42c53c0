"""How many cores a task may use: all when it is alone, and one when its executor is full."""

import os
import threading
from tempfile import TemporaryFile

_SIZE = 4  # bytes
_source: int | None = None  # in a worker, the file in which its executor keeps the share


class CoreShare:
    """An executor's cores, divided among its running tasks. Its workers read it at any time."""

    def __init__(self, cores: int) -> None:
        self._cores, self._tasks = cores, 0
        self._lock = threading.Lock()
        self._file = _memory_file()
        self.count(0)

    def __del__(self) -> None:
        os.close(self._file)

    def fileno(self) -> int:
        return self._file

    def count(self, more_tasks: int) -> None:
        with self._lock:
            self._tasks += more_tasks
            share = self._cores // max(self._tasks, 1)
            os.pwrite(self._file, share.to_bytes(_SIZE), 0)


def follow_share(fileno: int) -> None:
    global _source
    _source = fileno


def own_cores() -> int:
    return 1 if _source is None else max(1, int.from_bytes(os.pread(_source, _SIZE, 0)))


def _memory_file() -> int:
    """Off the disk where that can be, since a full one must not stop the jobs."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create("cores")
    with TemporaryFile() as file:
        return os.dup(file.fileno())
