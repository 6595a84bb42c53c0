"""The two ways in which a remote source fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from pricecast.errors import PricecastError

from ..config.credentials import scrub


class SourceDown(PricecastError):
    """No other request of this pull would fare better."""


class BadReply(PricecastError):
    """One request failed. Others may succeed."""


@contextmanager
def expecting(what: str) -> Iterator[None]:
    """Lets a parser assume the documented shape, and reports any other as a bad reply."""
    try:
        yield
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        detail = scrub(f"{type(error).__name__}: {error}")[:120]
        raise BadReply(
            f"The reply is not {what} ({detail}). If this lasts, check the source's address."
        ) from None
