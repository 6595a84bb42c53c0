"""A backtest's dear members, each in its own process, as they need nothing of the blend."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cache, partial
from typing import TypeVar, cast

from ..data.history import History
from ..ensemble.member import Member
from ..ensemble.training import Guard
from ..forecaster import Forecaster
from .ahead import ahead

T = TypeVar("T")
Outcomes = dict[str, object]  # of a day's guarded work, by its label
Takes = dict[str, Callable[[], Outcomes]]  # by the member, with which its labels start
DAYS_AHEAD = 32  # enough to ride out a retraining; with more, the quicker would finish alone


@contextmanager
def consulting(forecaster: Forecaster, history: History, days: Sequence[date]) -> Iterator[Takes]:
    with ExitStack() as stack:
        yield {
            str(member): stack.enter_context(
                ahead(partial(_outcomes, forecaster, member, history, days), DAYS_AHEAD)
            )
            for member in forecaster.dear_members()
        }


@contextmanager
def next_day(takes: Takes) -> Iterator[Guard]:
    """The guard for a step. It waits for a member's process only when it comes to that member."""
    today = {member: cache(take) for member, take in takes.items()}

    def guard(work: Callable[[], T], label: str) -> T:
        done = next((take() for member, take in today.items() if label.startswith(member)), {})
        if label not in done:
            return work()
        if isinstance(outcome := done[label], Exception):
            raise outcome
        return cast(T, outcome)

    yield guard
    for take in today.values():
        take()  # the step takes a lost process for a failed member, so it is raised here


def _outcomes(
    forecaster: Forecaster, member: Member, history: History, days: Sequence[date]
) -> Iterator[Outcomes]:
    outcomes: Outcomes = {}

    def recorded(work: Callable[[], T], label: str) -> T:
        if not label.startswith(str(member)):
            return work()
        try:
            result = work()
        except Exception as error:
            outcomes[label] = error
            raise
        outcomes[label] = result.without_model() if isinstance(result, Member) else result
        return result

    forecaster.keep_only(member)
    for day in days:
        outcomes = {}
        forecaster.consult(history, day, recorded)
        yield outcomes
