"""Reading replies that are not all as they should be: refusals, bad cells and bad files."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from html import unescape
from typing import TypeVar

import pandas as pd
import structlog

from ..errors import BadReply
from ..http.client import MAX_REPLY_BYTES, Reply

log = structlog.get_logger()

Part = TypeVar("Part")
Read = TypeVar("Read")

THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
LONGEST_REFUSAL = 20_000


def stated_reason(reply: Reply) -> str:
    """The provider's own words, from JSON, XML, a page or plain text."""
    text = reply.body[:LONGEST_REFUSAL].decode(errors="replace")
    with suppress(ValueError, TypeError, RecursionError, StopIteration):
        fields = json.loads(text)
        return next(str(fields[key]) for key in ("reason", "message", "detail") if key in fields)
    if stated := re.search(r"<(?:\w+:)?(?:text|ERR_DESC)>([^<]+)<", text):
        return unescape(stated[1])
    text = re.sub(r"(?is)<(script|style)\b.*?(</\1>|$)", " ", text)
    return unescape(re.sub(r"<[^<>]*>", " ", text))


def number(cell: str) -> float:
    """NaN for a cell that holds none."""
    cell = cell.strip()
    try:
        return float(cell.replace(",", "") if THOUSANDS.fullmatch(cell) else cell)
    except ValueError:
        return float("nan")


def read_csv(body: bytes) -> pd.DataFrame:
    """Every cell as text. A line with too many is left out."""
    return pd.read_csv(
        io.BytesIO(body),
        dtype=str,
        keep_default_na=False,
        on_bad_lines="skip",
        encoding_errors="replace",
    ).fillna("")


def unzip(body: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_REPLY_BYTES:
                raise BadReply(f"The reply unpacks to more than {MAX_REPLY_BYTES / 1e6:g} MB.")
            # The stated size bounds the read, since it may be false.
            return {each.filename: archive.open(each).read(each.file_size) for each in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise BadReply(
            f"The reply is not a zip archive ({error}). If this lasts, check the source's address."
        ) from None


def read_each(parts: Iterable[Part], read: Callable[[Part], Read]) -> list[Read]:
    """A part that cannot be read stays a hole. Only when none can is the whole reply bad."""
    found, failures = [], []
    for part in parts:
        try:
            found.append(read(part))
        except BadReply as error:
            failures.append(error)
    if failures and not found:
        raise failures[0]
    if failures:
        log.warning("left out parts of a reply", count=len(failures), first=str(failures[0]))
    return found
