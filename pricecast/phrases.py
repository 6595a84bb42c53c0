"""Sentences for people, with their facts kept apart from their wording.

A template is a whole sentence, clause or label, written out in the call so that
`make translations` finds it. A fact may be another phrase. String methods return plain text, so
join phrases with the functions here.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any, Self


class Phrase(str):
    """English text that remembers its template and facts, so that it can be translated."""

    template: str
    facts: dict[str, Any]

    def __new__(cls, template: str, /, **facts: Any) -> Self:
        phrase = super().__new__(cls, template.format(**facts))
        phrase.template, phrase.facts = template, facts
        return phrase

    def __getnewargs_ex__(self) -> tuple[tuple[str, ...], dict[str, Any]]:
        return (self.template,), self.facts

    def __str__(self) -> str:
        # So `str(error)` is still a phrase, for an error that was raised with one.
        return self


class Plural(Phrase):
    """A phrase whose wording depends on the fact `count`."""

    forms: tuple[str, str]

    def __new__(cls, one: str, many: str, /, **facts: Any) -> Self:
        phrase = super().__new__(cls, one if facts["count"] == 1 else many, **facts)
        phrase.forms = one, many
        return phrase

    def __getnewargs_ex__(self) -> tuple[tuple[str, ...], dict[str, Any]]:
        return self.forms, self.facts


def sentences(parts: Iterable[str]) -> str:
    return reduce(lambda a, b: Phrase("{first} {second}", first=a, second=b), parts)


def clauses(parts: Iterable[str]) -> str:
    return reduce(lambda a, b: Phrase("{first}; {second}", first=a, second=b), parts)


def listing(parts: Iterable[str]) -> str:
    return reduce(lambda a, b: Phrase("{first}, {second}", first=a, second=b), parts)
