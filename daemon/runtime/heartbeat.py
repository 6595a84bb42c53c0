"""How a job shows that it is alive, to the watchdog or to the process that waits for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


def progress() -> None:
    """Says that this thread's job has finished a step, or is waiting within a time limit."""
    if listener := _listener.get():
        listener()


@contextmanager
def on_progress(listener: Callable[[], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
