"""Posts JSON to an address that is itself a secret."""

import json
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote, unquote, urlsplit

import httpx

from ..config.credentials import MASK, SHORTEST_MASKED, remember, scrub
from ..reports.formats import one_line
from ..runtime.heartbeat import progress
from .transport import DeliveryError

TIMEOUT_SECONDS = 30
LONGEST_REPLY = 64_000  # bytes read
LONGEST_QUOTE = 200  # characters of a refusal shown


def post(
    url: str, payload: Mapping[str, object], key: str, receiver: str = "The webhook"
) -> dict[str, Any]:
    """Returns the reply, if that is a JSON object.

    `key` stays the same when a message is repeated, so that the receiver can drop the repeat.
    """
    # Whoever knows the address can post to it, so no message here quotes it.
    remember(url)
    headers = {"Idempotency-Key": quote(key, safe="<>@:/"), "Content-Type": "application/json"}
    try:
        with httpx.stream(
            "POST", url, content=encode(payload), headers=headers, timeout=TIMEOUT_SECONDS
        ) as response:
            text = _read(response)
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise DeliveryError(
            f"{receiver} cannot be reached ({type(error).__name__}). "
            "Check its address and the network."
        ) from None
    finally:
        progress()
    reply = _as_object(text)
    if code := _error_code(reply, response.status_code):
        why = reply.get("errmsg") or reply.get("msg") or reply.get("message") or "no reason given"
        raise DeliveryError(
            f"{receiver} refused the message with code {code}: {_quote(str(why), url)}."
        )
    if not response.is_success:
        # A few words, such as Slack's "channel_is_archived", help. A page of HTML does not.
        words = f" ({_quote(text, url)})" if re.fullmatch(r"[\w .-]{1,80}", text.strip()) else ""
        raise DeliveryError(
            f"{receiver} answered {response.status_code}{words}. Check its address."
        )
    return reply


def encode(payload: Mapping[str, object]) -> bytes:
    return json.dumps(payload, ensure_ascii=False, separators=(",", ":")).encode()


def _read(response: httpx.Response) -> str:
    """As much as comes in time. A reply that breaks off is judged by its status alone."""
    body, deadline = b"", time.monotonic() + TIMEOUT_SECONDS
    with suppress(httpx.HTTPError):
        for piece in response.iter_bytes():
            body += piece
            if len(body) > LONGEST_REPLY or time.monotonic() > deadline:
                break
    return body.decode("utf-8-sig", errors="replace")


def _as_object(text: str) -> dict[str, Any]:
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return reply if isinstance(reply, dict) else {}


def _error_code(reply: Mapping[str, Any], status: int) -> int:
    """WeCom, DingTalk and Feishu refuse with HTTP 200, and a code in the body."""
    for name in ("errcode", "code"):
        code = str(reply.get(name))
        # Many receivers repeat their HTTP status as `code`, which says nothing more.
        if re.fullmatch(r"-?\d{1,18}", code) and int(code) not in (0, status):
            return int(code)
    return 0


def _quote(words: str, url: str) -> str:
    """A receiver's own words, without any part of its address that they repeat."""
    parts = urlsplit(url)
    values = [pair.rpartition("=")[2] for pair in parts.query.split("&")]
    pieces = {*parts.path.split("/"), *values, parts.password or ""}
    words = scrub(words)
    for piece in sorted(pieces | set(map(unquote, pieces)), key=len, reverse=True):
        if len(piece) >= SHORTEST_MASKED:
            words = words.replace(piece, MASK)
    return one_line(words)[:LONGEST_QUOTE].rstrip(".")
