"""Says phrases in a market's language. Each language but English is one .po file in this folder."""

import io
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from string import Formatter
from typing import Any

from babel import dates
from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

from pricecast.phrases import Phrase, Plural

from . import terms

FOLDER = Path(__file__).parent
ENGLISH = "en"


def available() -> list[str]:
    return sorted([ENGLISH, *(path.stem for path in FOLDER.glob("*.po"))])


def read_catalogue(code: str) -> Catalog:
    with (FOLDER / f"{code}.po").open("rb") as file:
        return read_po(file, locale=code)


@cache
def load(code: str) -> "Language":
    return Language(code)


class Language(Formatter):
    def __init__(self, code: str) -> None:
        self.code = code
        self.letters: set[str] = set()  # what a font must have
        self._translations = NullTranslations()
        if code != ENGLISH:
            catalogue, compiled = read_catalogue(code), io.BytesIO()
            write_mo(compiled, catalogue)
            self._translations = GNUTranslations(io.BytesIO(compiled.getvalue()))
            self.letters = {c for entry in catalogue for c in "".join(entry.string or "")}
            self.letters = set(filter(str.isalpha, self.letters))

    def say(self, text: str) -> str:
        """Plain text, and a phrase with no sound translation, stay as they are."""
        if isinstance(text, Phrase) and self.code != ENGLISH:
            with suppress(LookupError, ValueError, TypeError):
                return self.vformat(self._template(text), (), text.facts)
        return text

    def format_field(self, value: Any, format_spec: str) -> str:
        """A translation may ask for `{series:term}`, or give a date a CLDR pattern."""
        if isinstance(value, Phrase):
            return self.say(value)
        if format_spec == "term":
            return self._term(str(value))
        if isinstance(value, datetime) and "%" not in format_spec:
            return dates.format_datetime(value, format_spec or "long", locale=self.code)
        if isinstance(value, date) and "%" not in format_spec:
            return dates.format_date(value, format_spec or "long", locale=self.code)
        return format(value, format_spec)

    def _template(self, phrase: Phrase) -> str:
        if isinstance(phrase, Plural):
            return self._translations.ngettext(*phrase.forms, phrase.facts["count"])
        return self._translations.gettext(phrase.template)

    def _term(self, name: str) -> str:
        """A name of the user's own stays as it is."""
        if known := terms.find(name):
            return self._translations.pgettext(terms.CONTEXT, known)
        composed = terms.compose(name)
        return self.say(composed) if composed else name
