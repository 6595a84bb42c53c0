"""The templates of pages and mails. All translate phrases, and *.html.j2 escape every value."""

import html
import re
from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from pricecast.phrases import Phrase

from ..language import load
from . import formats, palette


def say(text: str, language: str) -> str:
    """The text as people read it: in their language, and on one line whatever its facts hold."""
    return formats.one_line(load(language).say(text))


def render(template: str, language: str, /, **values: object) -> str:
    return _environment(language).get_template(f"{template}.j2").render(values)


@cache
def _environment(language: str) -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=select_autoescape(["html.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: say(value, language) if isinstance(value, Phrase) else value,
    )
    environment.globals.update(
        formats=formats, palette=palette, Phrase=Phrase, language=language.replace("_", "-")
    )
    environment.filters["say"] = partial(say, language=language)
    environment.filters["as_html"] = partial(_as_html, language=language)
    return environment


def _as_html(text: str, bold: str = "", *, language: str) -> str:
    """The text as HTML, with the part `bold` in bold."""
    marked = html.escape(say(text, language))
    if part := html.escape(say(bold, language)):
        marked = marked.replace(part, f"<b>{part}</b>", 1)
    # Browsers would otherwise break a date at its hyphens.
    return re.sub(r"\d{4}-\d\d-\d\d", r'<span style="white-space:nowrap">\g<0></span>', marked)
