"""Tells systemd that the service is ready, and for as long as it is true, that it is working."""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import structlog

from .heartbeat import on_progress

log = structlog.get_logger()

DEFAULT_PATIENCE_SECONDS = 300.0


def notify(state: str) -> None:
    """Sends one sd_notify line, such as READY=1. Does nothing outside systemd."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(5)
            # A line break inside a status would start another command.
            channel.sendto(" ".join(state.splitlines()).encode(errors="replace"), address)
    except OSError as error:
        log.warning("cannot notify systemd", error=str(error))


@dataclass(eq=False)
class _Job:
    name: str
    last_progress: float


class Watchdog:
    """Keeps systemd's watchdog quiet unless a job has stopped making progress."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        seconds = int(microseconds) / 1e6 if microseconds.isdecimal() else 0
        self._patience = seconds or DEFAULT_PATIENCE_SECONDS
        self._clock = clock
        self._jobs: set[_Job] = set()
        self.interval = min(self._patience / 4, 30)

    @contextmanager
    def job(self, name: str) -> Iterator[None]:
        job = _Job(name, self._clock())

        def note_progress() -> None:
            job.last_progress = self._clock()

        self._jobs.add(job)
        try:
            with on_progress(note_progress):
                yield
        finally:
            self._jobs.remove(job)

    def ping(self) -> None:
        """To be called every `interval` seconds."""
        cutoff = self._clock() - self._patience
        stuck = sorted(job.name for job in self._jobs.copy() if job.last_progress < cutoff)
        if stuck:
            log.error("a job is making no progress", jobs=stuck)
            notify(f"STATUS=Stuck in {', '.join(stuck)}")
        else:
            notify("WATCHDOG=1")
