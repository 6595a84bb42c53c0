"""`make translations`: brings every catalogue into line with the phrases in the source."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import write_po

from pricecast import phrases

from . import ENGLISH, FOLDER, available, read_catalogue, terms

_KEYWORDS: dict[str, Any] = {"Phrase": (1,), "Plural": (1, 2)}
_METHODS = {"*.py": "python", "*.j2": "jinja2.ext:babel_extract"}


def source_catalogue() -> Catalog:
    catalogue = Catalog()
    for path, method in _sources():
        for _, template, *_ in extract_from_file(method, path, _KEYWORDS, options={"silent": "no"}):
            catalogue.add(template)
    for term in terms.TERMS:
        catalogue.add(term, context=terms.CONTEXT)
    return catalogue


def _sources() -> Iterator[tuple[Path, str]]:
    for package in (Path(phrases.__file__).parent, FOLDER.parent):
        for pattern, method in _METHODS.items():
            for path in sorted(package.rglob(pattern)):
                if any(f"{name}(" in path.read_text(encoding="utf-8") for name in _KEYWORDS):
                    yield path, method


def update() -> None:
    source = source_catalogue()
    for code in sorted(set(available()) - {ENGLISH}):
        catalogue = read_catalogue(code)
        catalogue.update(source, no_fuzzy_matching=True, update_creation_date=False)
        catalogue.fuzzy = False
        for entry in catalogue:
            # Other tools would take a date's pattern or `:term` for a mistake.
            entry.flags -= {"python-format", "python-brace-format"}
        with (FOLDER / f"{code}.po").open("wb") as file:
            write_po(file, catalogue, width=0, ignore_obsolete=True)
        lacking = sum(not "".join(entry.string or "") for entry in catalogue)
        print(f"{code}.po: {lacking} of {len(catalogue)} still to translate")


if __name__ == "__main__":
    update()
