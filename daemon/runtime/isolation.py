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
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import NoReturn, TypeVar, cast

import cloudpickle
import psutil

from pricecast.errors import PricecastError
from pricecast.phrases import Phrase

from .heartbeat import on_progress, progress

T = TypeVar("T")

POLL_SECONDS = 0.05
PR_SET_PDEATHSIG = 1


class IsolationError(PricecastError):
    """The child broke a limit or died."""


@dataclass
class Guard:
    """Limits each call's time, and the memory that it takes beyond the caller's own."""

    seconds: float = 600
    megabytes: float = 2048
    _hung: set[str] = field(default_factory=set, init=False)

    def __call__(self, work: Callable[[], T], label: str) -> T:
        # Catching up calls the same work for many days, and must not wait out each of them.
        if label in self._hung:
            raise self._too_slow(label)
        parent = psutil.Process()
        ceiling = _own_memory(parent) + self.megabytes * 2**20
        receiver, sender = Pipe(duplex=False)
        with receiver:
            with sender:
                child = os.fork()
                if child == 0:
                    _be_the_child(work, sender, parent.pid)
            try:
                self._watch(child, receiver, ceiling, label)
                imported = receiver.recv()
                answer = receiver.recv_bytes()
            except (EOFError, OSError):
                answer = None
            finally:
                os.kill(child, signal.SIGKILL)
                exit_code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if answer is None:
            raise IsolationError(f"{label} {describe_exit(exit_code)}.")
        _import_too(imported)
        result = pickle.loads(answer)
        if isinstance(result, Exception):
            raise result
        return cast(T, result)

    def _watch(self, child: int, receiver: Connection, ceiling: float, label: str) -> None:
        deadline = time.monotonic() + self.seconds
        progress()
        while not receiver.poll(POLL_SECONDS):
            progress()
            if time.monotonic() > deadline:
                self._hung.add(label)
                raise self._too_slow(label)
            if _own_memory(psutil.Process(child)) > ceiling:
                raise IsolationError(
                    Phrase(
                        "{label} passed its memory limit of {limit:g} MB.",
                        label=label,
                        limit=self.megabytes,
                    )
                )

    def _too_slow(self, label: str) -> IsolationError:
        return IsolationError(
            Phrase(
                "{label} passed its time limit of {limit:g} seconds.",
                label=label,
                limit=self.seconds,
            )
        )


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
        with suppress(OSError):  # if the machine runs out of memory, this is the one to lose
            Path("/proc/self/oom_score_adj").write_text("1000")
        before = set(sys.modules)
        with on_progress(lambda: None):  # the parent speaks for it
            answer = outcome_of(work)
        sender.send([name for name in list(sys.modules) if name not in before])
        sender.send_bytes(answer)
    finally:
        os._exit(1)  # never return into the parent's code, nor run its exit handlers


def _import_too(modules: list[str]) -> None:
    """Models import their libraries lazily. Done here once, it is free for every later child."""
    with warnings.catch_warnings(action="ignore"):
        for name in modules:
            with suppress(Exception):
                importlib.import_module(name)
