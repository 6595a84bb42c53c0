"""Sentences for people, with their facts kept apart from their wording."""

from typing import Any, Self


class Phrase(str):
    """English text that remembers its template and facts, so that it can be translated."""

    template: str
    facts: dict[str, Any]

    def __new__(cls, template: str, /, **facts: Any) -> Self:
        phrase = super().__new__(cls, template.format(**facts))
        phrase.template, phrase.facts = template, facts
        return phrase

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.facts
