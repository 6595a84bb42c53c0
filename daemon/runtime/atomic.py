"""Files in the state folder, which a reader finds whole or not at all."""

import os
from pathlib import Path

from pricecast.errors import PricecastError


def write_atomically(path: Path, content: bytes) -> None:
    """One writer at a time: the draft has a fixed name, so that kills leave no pile of them."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        for folder in reversed(path.parents):
            if not folder.exists():
                folder.mkdir(mode=0o700, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise PricecastError(
            f"Cannot write {path}: {error.strerror}. Check the folder's free space and owner."
        ) from None
