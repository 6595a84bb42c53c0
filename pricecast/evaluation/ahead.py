"""Work that runs ahead of its reader, in a forked process, so that a backtest uses every core."""

import multiprocessing
import os
import pickle
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, Full
from typing import Any, TypeVar

from ..errors import PricecastError

T = TypeVar("T")
POLL_SECONDS = 1


@contextmanager
def ahead(produce: Callable[[], Iterator[T]], room: int) -> Iterator[Callable[[], T]]:
    """Gives a way to take the next item, or to raise, from then on, what its making raised.

    Up to `room` items wait to be taken.
    """
    context = multiprocessing.get_context("fork")
    queue = context.Queue(room)
    child = context.Process(target=_fill, args=(produce, queue, os.getpid()), daemon=True)
    child.start()
    failure: Exception | None = None

    def take() -> T:
        nonlocal failure
        while failure is None:
            with suppress(Empty):
                item: T | Exception = pickle.loads(queue.get(timeout=POLL_SECONDS))
                if not isinstance(item, Exception):
                    return item
                failure = item
            if failure is None and not child.is_alive():
                failure = PricecastError(
                    f"One of the backtest's processes ended with status {child.exitcode}. "
                    "If memory is short, set workers = 1."
                )
        raise failure

    try:
        yield take
    finally:
        child.kill()
        child.join()


def _fill(produce: Callable[[], Iterator[Any]], queue: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the reader hears it, and ends this
    os.nice(5)  # or it would finish early, and leave the reader alone on one core

    def put(item: object) -> None:
        pickled = pickle.dumps(item)  # here, since the queue drops what it cannot pickle
        while os.getppid() == parent:
            with suppress(Full):
                queue.put(pickled, timeout=POLL_SECONDS)
                return
        os._exit(1)

    try:
        for item in produce():
            put(item)
    except Exception as error:
        put(error)
    if reader := multiprocessing.parent_process():
        reader.join()
    os._exit(0)
