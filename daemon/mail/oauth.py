"""Access tokens for a mail server, by OAuth's client credentials."""

import time
from dataclasses import dataclass, field
from typing import Any

import httpx

from ..config.credentials import remember, scrub
from ..reports.formats import one_line
from .transport import DeliveryError

TIMEOUT_SECONDS = 30
# A token is not used in its last seconds, in which it might run out on the way.
MARGIN_SECONDS = 60

_tokens: dict["OAuthClient", tuple[str, float]] = {}  # each with the time until which it is used


@dataclass(frozen=True)
class OAuthClient:
    token_url: str
    client_id: str
    client_secret: str = field(repr=False)
    scope: str

    def __post_init__(self) -> None:
        remember(self.client_secret)

    def token(self, renew: bool) -> str:
        """The last one, unless it has run out or the mail server has refused it."""
        token, good_until = _tokens.get(self, ("", 0.0))
        if renew or time.time() >= good_until:
            asked_at, reply = time.time(), self._ask()
            token, lifetime = reply["access_token"], str(reply.get("expires_in"))
            remember(token)
            seconds = int(lifetime) if lifetime.isdecimal() else 0
            _tokens[self] = token, asked_at + seconds - MARGIN_SECONDS
        return token

    def _ask(self) -> dict[str, Any]:
        form = {
            "grant_type": "client_credentials",
            "client_id": self.client_id,
            "client_secret": self.client_secret,
            "scope": self.scope,
        }
        try:
            response = httpx.post(self.token_url, data=form, timeout=TIMEOUT_SECONDS)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise DeliveryError(
                f"Cannot reach the token server ({type(error).__name__}). "
                "Check email.oauth.token_url and the network."
            ) from None
        try:
            reply = dict(response.json())
        except (ValueError, TypeError):
            reply = {}
        token = reply.get("access_token")
        if response.is_success and isinstance(token, str) and token:
            return reply
        why = ": ".join(str(reply[key]) for key in ("error", "error_description") if key in reply)
        raise DeliveryError(
            f"The token server answered {response.status_code} and gave no token"
            f"{f' ({one_line(scrub(why))[:300]})' if why else ''}. "
            "Check [email.oauth], and that the client secret has not expired."
        )
