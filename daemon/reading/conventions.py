"""What one file shows of its source's habits, for files that do not show it themselves."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast

from .table import words

Choice = TypeVar("Choice", bound=str)


@dataclass(frozen=True)
class Conventions:
    """Values of settings, each under a topic: the setting, and the headers that it is about."""

    known: Mapping[str, str] = field(default_factory=dict)  # from the source's other files
    shown: dict[str, str] = field(default_factory=dict)  # by this one
    asked: set[str] = field(default_factory=set)  # topics that this one leaves open

    @property
    def assumes_starts(self) -> bool:
        """Whether the times were taken for starts only because nothing said otherwise."""
        topics = {topic for topic in self.asked if topic.startswith("stamps")}
        return bool(topics) and not topics & self.known.keys()

    def show(self, setting: str, headers: Sequence[str], value: str) -> None:
        self.shown.update(dict.fromkeys(_topics(setting, headers), value))

    def recall(
        self, setting: str, headers: Sequence[str], choices: Sequence[Choice]
    ) -> Choice | None:
        """The choice that other files with one of these headers agree on."""
        topics = _topics(setting, headers)
        self.asked.update(topics)
        values = {self.known[topic] for topic in topics if topic in self.known}
        return cast("Choice", values.pop()) if len(values) == 1 and values <= {*choices} else None


def _topics(setting: str, headers: Sequence[str]) -> list[str]:
    """Short, since a source keeps them for each of its files."""
    return [f"{setting}:{zlib.crc32(words(header).encode()):x}" for header in headers]
