"""The templates of pages and mails. Those named *.html.j2 escape every value."""

import html
import re
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from . import formats, palette


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=select_autoescape(["html.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(formats=formats, palette=palette)
    environment.filters["as_html"] = _with_whole_dates
    return environment


def _with_whole_dates(text: str) -> str:
    """The text as HTML. Browsers would otherwise break a date at its hyphens."""
    span = r'<span style="white-space:nowrap">\g<0></span>'
    return re.sub(r"\d{4}-\d\d-\d\d", span, html.escape(text))


def render(template: str, /, **values: object) -> str:
    return _environment().get_template(f"{template}.j2").render(values)
