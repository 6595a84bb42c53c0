"""Training many members: one after the other, or side by side where the guard can."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import Protocol, TypeVar, runtime_checkable

from ..data.history import History
from ..models import MODELS
from ..progress import Work, part, steps
from .member import BUILDS_SAMPLES, Member

T = TypeVar("T")


class Guard(Protocol):
    """Runs one member's work, perhaps in a child process. What it raises drops the member."""

    def __call__(self, work: Callable[[], T], label: str) -> T: ...


def direct(work: Callable[[], T], label: str) -> T:
    return work()


@runtime_checkable
class ParallelGuard(Guard, Protocol):
    def each(self, works: Sequence[Work[T]]) -> Iterator[tuple[int, T | Exception]]:
        """Each one's position with its result or its exception, as they finish."""


def trainings(
    members: Sequence[Member], known: History, day: date, guard: Guard
) -> Iterator[tuple[Member, Member | Exception]]:
    """Each member with its trained self, or with why that failed, in any order."""
    first = [member for member in members if member.name == BUILDS_SAMPLES]
    # Side by side the longest go first, so that no core is left alone with one at the end. In
    # turn they go last, as a backtest has them worked out elsewhere meanwhile.
    others = [each for each in members if each not in first]
    others.sort(key=_effort, reverse=isinstance(guard, ParallelGuard))
    waves = [wave for wave in (first, others) if wave]
    for wave in steps(waves, [sum(map(_effort, wave)) for wave in waves]):
        works = [
            Work(partial(member.train, known, day), _label(member), _effort(member))
            for member in wave
        ]
        outcomes = guard.each(works) if isinstance(guard, ParallelGuard) else _in_turn(works, guard)
        for position, outcome in outcomes:
            yield wave[position], outcome


def _label(member: Member) -> str:
    return f"{member} training" + f" for lead {member.lead}" * (member.lead > 1)


def _effort(member: Member) -> float:
    return MODELS[member.name].effort


def _in_turn(works: Sequence[Work[T]], guard: Guard) -> Iterator[tuple[int, T | Exception]]:
    for position, work in enumerate(steps(works, [work.effort for work in works])):
        outcome: T | Exception
        try:
            with part(1.0, work.label):
                outcome = guard(work.call, work.label)
        except Exception as error:
            outcome = error
        yield position, outcome
