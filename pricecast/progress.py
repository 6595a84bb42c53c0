"""How far a long piece of work has come. It costs nothing unless someone listens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic, TypeVar

T = TypeVar("T")
Listener = Callable[[float, str], None]  # the share of the work that is done, and what is under way


@dataclass(frozen=True)
class Work(Generic[T]):
    call: Callable[[], T]
    label: str
    effort: float = 1.0  # against that of the works beside it


@dataclass
class _Position:
    listener: Listener
    done: float = 0.0
    step: tuple[float, float] = (0.0, 1.0)  # where the innermost one starts and ends
    doing: str = ""


_position: ContextVar[_Position | None] = ContextVar("position", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _position.set(_Position(listener))
    try:
        yield
    finally:
        _position.reset(token)


def report(done: float, doing: str = "") -> None:
    """This share of the innermost step is done."""
    if position := _position.get():
        start, end = position.step
        position.done = max(position.done, start + done * (end - start))
        position.listener(position.done, doing or position.doing)


@contextmanager
def part(share: float, doing: str = "") -> Iterator[None]:
    """A step that is this share of what is left of the step around it."""
    if (position := _position.get()) is None:
        yield
        return
    outer, start = (position.step, position.doing), position.done
    end = start + share * (position.step[1] - start)
    position.step, position.doing = (start, end), doing or position.doing
    report(0.0)
    try:
        yield
    finally:
        position.step, position.doing = outer
        position.done = max(position.done, end)


def steps(items: Sequence[T], efforts: Sequence[float] | None = None) -> Iterator[T]:
    """The items, which share what is left of the step around them by their efforts, or evenly."""
    efforts = efforts or [1.0] * len(items)
    left = list(accumulate(reversed(efforts)))[::-1]
    for item, effort, to_go in zip(items, efforts, left, strict=True):
        with part(effort / to_go):
            yield item
