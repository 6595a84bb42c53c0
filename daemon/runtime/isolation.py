"""Runs a model's work in a forked child: a hang, a crash or a leak costs only that model."""

import ctypes
import gc
import importlib
import os
import pickle
import signal
import sys
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import cloudpickle
import psutil

from pricecast.errors import PricecastError
from pricecast.phrases import Phrase
from pricecast.progress import Work, listening, report

from .cores import own_cores
from .heartbeat import on_progress, progress

T = TypeVar("T")

POLL_SECONDS = 0.05
PR_SET_PDEATHSIG = 1
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


class IsolationError(PricecastError):
    """The child broke a limit or died."""


@dataclass
class Guard:
    """Limits each call's time, and the memory that it takes beyond the caller's own."""

    seconds: float = 600
    megabytes: float = 2048
    cores: Callable[[], int] = own_cores
    _hung: set[str] = field(default_factory=set, init=False)

    def __call__(self, work: Callable[[], T], label: str) -> T:
        [(_, result)] = self.each([Work(work, label)])
        if isinstance(result, Exception):
            raise result
        return result

    def each(self, works: Sequence[Work[T]]) -> Iterator[tuple[int, T | Exception]]:
        """Each one's position with its result or its exception. They run side by side if they can.

        A child is forked only after the results before it were taken, and so sees their effects.
        """
        waiting = deque(enumerate(works))
        running: dict[int, _Child] = {}
        finished, total = 0.0, sum(work.effort for work in works)
        try:
            while waiting or running:
                while waiting and self._has_room(len(running)):
                    position, work = waiting.popleft()
                    # Catching up calls the same work for many days, and must not wait out each.
                    if work.label in self._hung:
                        yield position, self._too_slow(work.label)
                    else:
                        running[position] = _Child(work, self.seconds, self.megabytes)
                progress()
                done = finished + sum(child.work.effort * child.done for child in running.values())
                report(done / total, ", ".join(child.doing for child in running.values()))
                wait([child.receiver for child in running.values()], POLL_SECONDS * bool(running))
                for position, child in list(running.items()):
                    answered = child.has_answered()
                    broken = None if answered else self._broken_limit(child)
                    if answered or broken:
                        del running[position]
                        finished += child.work.effort
                        child.end()
                        yield position, broken or child.outcome()
        finally:
            for child in running.values():
                child.end()

    def _has_room(self, running: int) -> bool:
        """A further child needs a core, and the memory for all of them to reach their limits."""
        needed = (running + 1) * self.megabytes * 2**20
        return not running or (running < self.cores() and needed < _free_memory())

    def _broken_limit(self, child: "_Child") -> IsolationError | None:
        label = child.work.label
        if time.monotonic() > child.deadline:
            self._hung.add(label)
            return self._too_slow(label)
        if _own_memory(psutil.Process(child.pid)) > child.ceiling:
            return IsolationError(
                Phrase(
                    "{label} passed its memory limit of {limit:g} MB.",
                    label=label,
                    limit=self.megabytes,
                )
            )
        return None

    def _too_slow(self, label: str) -> IsolationError:
        return IsolationError(
            Phrase(
                "{label} passed its time limit of {limit:g} seconds.",
                label=label,
                limit=self.seconds,
            )
        )


class _Child:
    """It sends how far it is, any number of times; then what it has imported; then its answer."""

    def __init__(self, work: Work[Any], seconds: float, megabytes: float) -> None:
        parent = psutil.Process()
        self.work, self.done, self.doing = work, 0.0, work.label
        self.deadline = time.monotonic() + seconds
        self.ceiling = _own_memory(parent) + megabytes * 2**20
        self._imported: list[str] = []
        self._answer: bytes | None = None
        self.receiver, sender = Pipe(duplex=False)
        with sender:
            self.pid = os.fork()
            if self.pid == 0:
                _be_the_child(work.call, sender, parent.pid)

    def has_answered(self) -> bool:
        """Or has died."""
        try:
            while self.receiver.poll():
                message = self.receiver.recv()
                if isinstance(message, list):
                    self._imported, self._answer = message, self.receiver.recv_bytes()
                    return True
                self.done, self.doing = message[0], message[1] or self.work.label
        except (EOFError, OSError):
            return True
        return False

    def end(self) -> None:
        self.receiver.close()
        os.kill(self.pid, signal.SIGKILL)
        self._exit_code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])

    def outcome(self) -> Any:
        if self._answer is None:
            return IsolationError(f"{self.work.label} {describe_exit(self._exit_code)}.")
        _import_too(self._imported)
        try:
            return pickle.loads(self._answer)
        except Exception as error:
            return error


def _free_memory() -> float:
    """The machine's, or less under a limit such as systemd's MemoryMax."""
    free = float(psutil.virtual_memory().available)
    with suppress(OSError):
        group = Path("/proc/self/cgroup").read_text().rpartition("::/")[2].strip()
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # "max" is no limit
                limit, used = (
                    int(Path("/sys/fs/cgroup", folder, f"memory.{name}").read_text())
                    for name in ("max", "current")
                )
                free = min(free, limit - used)
    return free


def _own_memory(process: psutil.Process) -> int:
    """Without mapped files, such as libraries and weights: a fork starts with none of those."""
    memory = process.memory_info()
    return int(memory.rss - memory.shared)


def outcome_of(work: Callable[[], object]) -> bytes:
    """The pickled result of the work, or the exception that it raised."""
    try:
        return cast(bytes, cloudpickle.dumps(work()))
    except Exception as error:
        if not isinstance(error, PricecastError):
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
        try:
            pickled = pickle.dumps(error)
            pickle.loads(pickled)
        except Exception:
            return pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        return pickled


def describe_exit(code: int) -> str:
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with status {code}"


def die_with(parent: int) -> None:
    """Has Linux kill this process when the thread that started it ends, even by SIGKILL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def _be_the_child(work: Callable[[], object], sender: Connection, parent: int) -> NoReturn:
    try:
        gc.freeze()  # a collection would copy every page of the parent's objects
        die_with(parent)
        _keep_freed_memory()
        with suppress(OSError):  # if the machine runs out of memory, this is the one to lose
            Path("/proc/self/oom_score_adj").write_text("1000")
        before = set(sys.modules)
        told_at = time.monotonic()

        def tell(done: float, doing: str) -> None:
            nonlocal told_at
            if time.monotonic() - told_at > POLL_SECONDS:
                told_at = time.monotonic()
                sender.send((done, doing))

        with on_progress(lambda: None), listening(tell):  # the parent speaks for it
            answer = outcome_of(work)
        sender.send([name for name in list(sys.modules) if name not in before])
        sender.send_bytes(answer)
    finally:
        os._exit(1)  # never return into the parent's code, nor run its exit handlers


def _keep_freed_memory() -> None:
    """A fit frees and takes large arrays by the thousand, and each fresh page costs a fault."""
    with suppress(AttributeError):  # only glibc has it
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(M_TRIM_THRESHOLD, 128 * 2**20)


def _import_too(modules: list[str]) -> None:
    """Models import their libraries lazily. Done here once, it is free for every later child."""
    with warnings.catch_warnings(action="ignore"):
        for name in modules:
            with suppress(Exception):
                importlib.import_module(name)
