"""`{date}`, `{date:%Y%m}` and `{secret:NAME}` in an address."""

import re
from datetime import date
from urllib.parse import quote

from .credentials import require_secret

_DATE = re.compile(r"\{date(?::([^{}]+))?\}")
_SECRET = re.compile(r"\{secret:([A-Za-z_]\w*)\}")


def check_placeholders(url: str) -> None:
    if re.search("[{}]", _SECRET.sub("", _DATE.sub("", url))):
        raise ValueError(
            "the URL has an unknown placeholder. Use {date}, {date:%Y%m%d} or {secret:NAME}"
        )


def dates_in(url: str, day: date) -> str:
    """What the date placeholders stand for on this day: a name for its file that holds no key."""
    return " ".join(with_date(found[0], day) for found in _DATE.finditer(url))


def with_date(url: str, day: date) -> str:
    return _DATE.sub(lambda found: day.strftime(found[1] or "%Y-%m-%d"), url)


def with_secrets(url: str) -> str:
    return _SECRET.sub(lambda found: quote(require_secret(found[1]), safe=""), url)
