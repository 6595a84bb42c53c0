from string import Formatter

import pytest

from pricecast_daemon import language
from pricecast_daemon.language.extract import source_catalogue

TRANSLATED = sorted(set(language.available()) - {language.ENGLISH})


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name is not None}


@pytest.mark.parametrize("code", TRANSLATED)
def test_every_phrase_in_the_source_is_translated_with_its_placeholders(code):
    source, catalogue = source_catalogue(), language.read_catalogue(code)
    assert "Since the last mail" in source  # from a template
    assert "{first}; {second}" in source  # from the library
    faulty = []
    for entry in filter(lambda entry: entry.id, source):
        found = catalogue.get(entry.id, entry.context)
        wanted = placeholders(forms(entry.id)[-1])
        translations = forms(found.string) if found and not found.fuzzy else [""]
        if not all(text and placeholders(text) == wanted for text in translations):
            faulty.append(entry.id)
    assert not faulty, f"Run `make translations`, then translate these in {code}.po."
