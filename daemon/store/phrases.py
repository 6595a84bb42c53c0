"""The template and facts of a market's stored sentences, found by the English in their columns."""

import hashlib
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection

from pricecast.phrases import Phrase, Plural, clauses

from .database import query, storable

PhraseReader = Callable[[str], str]


def keep_phrases(db: Connection, market_id: int, texts: Iterable[str | None]) -> None:
    statement = """
        INSERT INTO pricecast.phrases (market_id, digest, phrase) VALUES (:id, :digest, :phrase)
        ON CONFLICT (market_id, digest) DO UPDATE SET phrase = excluded.phrase, used_at = now()
    """
    # In one order, so that two jobs cannot wait for each other.
    for text in sorted(text for text in texts if isinstance(text, Phrase)):
        # One that holds a secret is stored only as its scrubbed English.
        if storable(text) == text:
            query(
                db, statement, id=market_id, digest=_digest(text), phrase=json.dumps(_encoded(text))
            )


def forget_phrases(db: Connection, market_id: int, texts: Iterable[str]) -> None:
    statement = "DELETE FROM pricecast.phrases WHERE market_id = :id AND digest = ANY(:digests)"
    query(db, statement, id=market_id, digests=[_digest(text) for text in texts])


def phrase_reader(db: Connection, market: str) -> PhraseReader:
    """Gives a stored text its phrase back. One that has none stays plain."""
    statement = """
        SELECT phrase FROM pricecast.phrases p JOIN pricecast.markets m ON m.id = p.market_id
        WHERE m.name = :market AND digest = :digest
    """

    def read(text: str) -> str:
        if stored := text and query(db, statement, market=market, digest=_digest(text)).scalar():
            with suppress(LookupError, ValueError, TypeError, AttributeError):
                phrase: Phrase = _decoded(stored)
                if phrase == text:
                    return phrase
        if text and "; " in text:  # as the views join them
            return clauses(map(read, text.split("; ")))
        return text

    return read


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _encoded(fact: Any) -> Any:
    if isinstance(fact, Phrase):
        templates = fact.forms if isinstance(fact, Plural) else [fact.template]
        return {"templates": templates, "facts": {k: _encoded(v) for k, v in fact.facts.items()}}
    if isinstance(fact, np.generic):
        return _encoded(fact.item())
    if isinstance(fact, date):
        return {"datetime" if isinstance(fact, datetime) else "date": fact.isoformat()}
    if isinstance(fact, float):
        return {"float": repr(fact)}  # JSON has no NaN, and would turn 1e22 into an integer
    return fact if isinstance(fact, int) else storable(str(fact))


def _decoded(stored: Any) -> Any:
    match stored:
        case {"templates": [template], "facts": facts}:
            return Phrase(template, **{name: _decoded(fact) for name, fact in facts.items()})
        case {"templates": [one, many], "facts": facts}:
            return Plural(one, many, **{name: _decoded(fact) for name, fact in facts.items()})
        case {"datetime": text}:
            return datetime.fromisoformat(text)
        case {"date": text}:
            return date.fromisoformat(text)
        case {"float": text}:
            return float(text)
    return stored
