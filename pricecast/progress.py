"""How far a long piece of work has come. It costs nothing unless someone listens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[float, str], None]  # the share of the work that is done, and what is under way


@dataclass
class _Position:
    listener: Listener
    done: float = 0.0
    end: float = 1.0  # of the innermost step
    doing: str = ""

    def reach(self, done: float) -> None:
        self.done = max(self.done, done)
        self.listener(self.done, self.doing)


_position: ContextVar[_Position | None] = ContextVar("position", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _position.set(_Position(listener))
    try:
        yield
    finally:
        _position.reset(token)


@contextmanager
def part(share: float, doing: str | None = None) -> Iterator[Listener]:
    """A step that is this share of what is left of the step around it.

    Work that is done elsewhere tells of its own progress through what is yielded.
    """
    if (position := _position.get()) is None:
        yield lambda done, doing: None
        return
    start, outer_end, outer_doing = position.done, position.end, position.doing
    end = position.end = start + share * (outer_end - start)

    def tell(done: float, doing: str) -> None:
        position.doing = doing
        position.reach(start + done * (end - start))

    tell(0.0, doing or outer_doing)
    try:
        yield tell
    finally:
        position.end, position.doing = outer_end, outer_doing
        position.done = max(position.done, end)


def steps(items: Sequence[T], efforts: Sequence[float] | None = None) -> Iterator[T]:
    """The items, which share what is left of the step around them by their efforts, or evenly."""
    efforts = efforts or [1.0] * len(items)
    left = list(accumulate(reversed(efforts)))[::-1]
    for item, effort, to_go in zip(items, efforts, left, strict=True):
        with part(effort / to_go):
            yield item
