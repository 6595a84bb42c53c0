"""Why a file cannot be read."""

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from pricecast.errors import PricecastError

ALL_BLANK = "every value is blank. The file is read once it has some."


class Unreadable(PricecastError):
    """Raised where the fault is found. The reader adds the file's name on the way out."""

    def __init__(self, reason: str, line: int | None = None) -> None:
        super().__init__(reason)
        self.line = line
        self.places: list[str] = []

    def __str__(self) -> str:
        line = [] if self.line is None else [f"line {self.line}"]
        return f"{', '.join(self.places + line)}: {self.args[0]}"


class NoTable(Unreadable):
    """Nothing here looks like a table of times: a cover sheet, or an archive's read-me."""


class NoValues(Unreadable):
    """Nothing is wrong, but nothing is filled in yet."""


@contextmanager
def within(place: str) -> Iterator[None]:
    """Name the file, member or sheet in any error from inside."""
    try:
        yield
    except Unreadable as error:
        if place:
            error.places.insert(0, place)
        raise


def damaged(kind: str, error: BaseException) -> Unreadable:
    return Unreadable(f"the {kind} is half-written or damaged ({error}). Copy or save it again.")


def setting(key: str, *values: str) -> str:
    """A setting as the config and the command line spell it, for a message's remedy."""
    choices = " or ".join(f'"{value}"' for value in values)
    return f"{key} = {choices} (--{key.replace('_', '-')})"


def mapping(header: str, series: str) -> str:
    return pairs("columns", "--column", {header: series})


def pairs(key: str, flag: str, values: dict[str, str]) -> str:
    """A setting that is a table, quoted so that it can be pasted into a config or a shell."""
    quoted = partial(json.dumps, ensure_ascii=False)
    table = ", ".join(f"{quoted(name)} = {quoted(value)}" for name, value in values.items())
    texts = (f"{name}={value}" for name, value in values.items())
    flags = " ".join(f"{flag} " + (shlex.quote(t) if "'" in t else f"'{t}'") for t in texts)
    return f"{key} = {{ {table} }} ({flags})"


def listing(texts: list[str], most: int = 12) -> str:
    shown = ", ".join(repr(text[:80]) for text in texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"
