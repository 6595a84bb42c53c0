"""Posts a message as JSON to a chat or paging service."""

from collections.abc import Mapping
from urllib.parse import quote

import httpx

from ..config.credentials import remember
from ..runtime.heartbeat import progress
from .transport import DeliveryError

TIMEOUT_SECONDS = 30


def post(url: str, payload: Mapping[str, object], key: str) -> None:
    """`key` stays the same when a message is repeated, so that the receiver can drop the repeat."""
    # Whoever knows a webhook's address can post to it, so no message here quotes it.
    remember(url)
    headers = {"Idempotency-Key": quote(key, safe="<>@:/")}
    try:
        with httpx.stream(
            "POST", url, json=payload, headers=headers, timeout=TIMEOUT_SECONDS
        ) as response:
            if not response.is_success:
                raise DeliveryError(
                    f"The webhook answered {response.status_code}. Check its address."
                )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DeliveryError(
            f"Cannot reach the webhook ({type(error).__name__}). Check its address and the network."
        ) from None
    finally:
        progress()
