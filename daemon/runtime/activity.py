"""A job that is under way: how far it is, and how long the rest should take."""

import time
from dataclasses import dataclass, field

LEAST_DONE = 0.02  # less says nothing about the pace


@dataclass(eq=False)
class Activity:
    started: float = field(default_factory=time.monotonic)
    done: float = 0.0  # a share
    doing: str = ""
    _first: tuple[float, float] | None = None  # when it first moved, and to where

    def note(self, done: float, doing: str) -> None:
        self.done, self.doing = done, doing
        if done and self._first is None:
            self._first = time.monotonic(), done

    def seconds_left(self, now: float) -> float | None:
        """At its pace so far, without the time that went into starting and reading the data."""
        if self._first is None or (gained := self.done - self._first[1]) < LEAST_DONE:
            return None
        return (now - self._first[0]) / gained * (1 - self.done)
