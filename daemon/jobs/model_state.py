"""Saved models as bytes. They are only a cache: whatever is in doubt is trained again."""

import hashlib
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import structlog

from ..sources.merge import MarketData

log = structlog.get_logger()

PICKLED_PACKAGES = ("pricecast-daemon", "numpy", "pandas", "scikit-learn", "lightgbm", "torch")
DIGEST_BYTES = 32


def read_saved(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def pack(model: object, data: MarketData) -> bytes:
    body = pickle.dumps(model, pickle.HIGHEST_PROTOCOL)
    return _digest(body, data) + body


def unpack(saved: bytes, data: MarketData) -> Any:
    """None if there is no model, or it is damaged, or it was made for other settings or code."""
    if not saved:
        return None
    body = memoryview(saved)[DIGEST_BYTES:]  # tens of megabytes, not to be copied
    try:
        if saved[:DIGEST_BYTES] == _digest(body, data):
            return pickle.loads(body)
    except Exception as error:
        log.warning("cannot load a saved model", error=repr(error))
    log.warning("a saved model is damaged or outdated, and will be trained again")
    return None


def _digest(body: bytes | memoryview, data: MarketData) -> bytes:
    # The first day moves when older history is loaded, which calls for a new warm-up.
    made_for = _code(), data.market, data.history.first_day, data.epoch
    digest = hashlib.sha256(repr(made_for).encode())
    digest.update(body)
    return digest.digest()


@cache
def _code() -> tuple[object, ...]:
    from pricecast.forecaster import STATE_VERSION

    return STATE_VERSION, *map(version, PICKLED_PACKAGES)
