"""One source keeps one convention: what its files have shown is kept in their marks."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Self

from ..reading.conventions import Conventions


@dataclass(frozen=True)
class Note:
    """Follows a file's mark. Both parts have values by topic."""

    shown: Mapping[str, str] = field(default_factory=dict)
    assumed: Mapping[str, str] = field(default_factory=dict)  # "" where nothing was known

    @classmethod
    def of(cls, conventions: Conventions, earlier: Self | None) -> Self:
        """What a file once showed still holds when an excerpt is saved over it."""
        assumed = {topic: conventions.known.get(topic, "") for topic in sorted(conventions.asked)}
        return cls({**(earlier.shown if earlier else {}), **conventions.shown}, assumed)

    def is_outdated(self, known: Mapping[str, str]) -> bool:
        return any(known.get(topic, "") != value for topic, value in self.assumed.items())

    def after(self, mark: str) -> str:
        return f"{mark} {json.dumps(vars(self), separators=(',', ':'))}"


def split_mark(text: str) -> tuple[str, Note | None]:
    """A mark that an earlier release wrote has no note."""
    mark, brace, rest = text.partition(' {"shown"')
    return mark, Note(**json.loads(brace + rest)) if brace else None


def stored_notes(
    marks: Mapping[str, str], fingerprint: str, forgotten: Collection[str]
) -> dict[str, Note]:
    """By file. Those read with other settings may have been misread, and show nothing."""
    split = {key: split_mark(text) for key, text in marks.items() if key not in forgotten}
    return {key: note for key, (mark, note) in split.items() if note and fingerprint in mark}


def agreed(notes: Mapping[str, Note]) -> dict[str, str]:
    """The value of each topic on which no two files differ."""
    values: dict[str, set[str]] = {}
    for note in notes.values():
        for topic, value in note.shown.items():
            values.setdefault(topic, set()).add(value)
    return {topic: some.pop() for topic, some in values.items() if len(some) == 1}
