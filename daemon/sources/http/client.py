"""GET with time and size limits, pacing and retries. Messages show only a URL's host."""

import logging
import math
import ssl
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import Path
from typing import Self

import httpx
import tenacity

from pricecast.errors import PricecastError

from ...config.credentials import scrub
from ...config.sources import Web
from ...runtime import heartbeat
from ..errors import BadReply, SourceDown
from . import pacing
from .pacing import Rate

MAX_REPLY_BYTES = 100_000_000
ATTEMPTS = 3
REDIRECTS = 5
# A reply that keeps trickling in is given this many timeouts in all.
TIMEOUTS_A_REPLY = 3
LONGEST_HOLD = 24 * 3600

# httpx logs each whole URL, and a URL can hold a key.
logging.getLogger("httpx").setLevel(logging.WARNING)


@dataclass(frozen=True)
class Request:
    url: str
    params: Mapping[str, str | int] | None = None
    cost: float = 1
    # Limits of this path, in place of the provider's.
    rates: Sequence[Rate] = ()


@dataclass(frozen=True)
class Reply:
    host: str
    status: int
    body: bytes

    def describe(self, reason: str = "") -> str:
        reason = " ".join(scrub(reason).split())[:300].rstrip(".")
        answer = f"{self.host} answered {self.status} {httpx.codes.get_reason_phrase(self.status)}"
        return f"{answer.strip()}: {reason}." if reason else f"{answer.strip()}."


@dataclass(frozen=True)
class Provider:
    name: str
    rates: Sequence[Rate]
    # What to do about a 401 or 403.
    access_remedy: str = "Check the source's address, and that this machine may reach it."
    # The seconds to keep away after a 429 that has no Retry-After.
    pause_after: Callable[[Reply], float] = lambda reply: 60
    max_bytes: int = MAX_REPLY_BYTES
    # Its own words in a refusal. An unknown server's are not shown, since they may quote the URL.
    reason: Callable[[Reply], str] = lambda reply: ""


class AllowanceSpent(SourceDown):
    """The provider's limits allow no request for now."""


class _TryAgain(Exception):
    def __init__(self, final: PricecastError) -> None:
        self.final = final


@cache
def _tls() -> ssl.SSLContext:
    """Loading the certificates takes longer than most pulls."""
    return httpx.create_ssl_context()


class Client:
    """One pull's connection to a provider."""

    def __init__(
        self,
        provider: Provider,
        settings: Web,
        state_dir: Path | None,
        credentials: Mapping[str, str] | None = None,
    ) -> None:
        self.provider = provider
        self.settings = settings
        self.state_dir = state_dir
        self._redirects = 0 if credentials else REDIRECTS  # they would travel to the other host
        headers = {"User-Agent": "pricecast", "Accept-Encoding": "gzip", **(credentials or {})}
        self._http = httpx.Client(timeout=settings.timeout, headers=headers, verify=_tls())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def get(self, request: Request) -> Reply:
        """Any answer that trying again would not change, 400 and 404 among them."""
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_TryAgain),
            stop=tenacity.stop_after_attempt(ATTEMPTS),
            wait=tenacity.wait_exponential(multiplier=1) + tenacity.wait_random(0, 0.5),
            sleep=pacing.sleep,
            reraise=True,
        )
        try:
            return retrying(self._attempt, request)
        except _TryAgain as failure:
            raise failure.final from None

    def refusal(self, reply: Reply) -> str:
        return reply.describe(self.provider.reason(reply))

    def _attempt(self, request: Request) -> Reply:
        try:
            outgoing = self._http.build_request("GET", request.url, params=request.params)
        except (httpx.InvalidURL, ValueError):
            raise SourceDown("The source's address is not a valid URL. Correct it.") from None
        host = outgoing.url.netloc.decode()
        pacer = pacing.pacer_of(self.provider.name, host, self.state_dir)
        own_rate = self.settings.requests_per_minute
        rates = [Rate(own_rate)] if own_rate else request.rates or self.provider.rates
        if wait := pacer.acquire(rates, request.cost):
            raise AllowanceSpent(
                f"{host} takes no more requests for {math.ceil(wait / 60)} minutes. "
                "The first pull after that carries on."
            )
        heartbeat.progress()
        try:
            reply, retry_after = self._send(outgoing, host)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _TryAgain(self._explain(error, host)) from None
        if reply.status in (401, 403):
            raise SourceDown(f"{self.refusal(reply)} {self.provider.access_remedy}")
        if reply.status == 429:
            pacer.hold(self.provider.pause_after(reply) if retry_after is None else retry_after)
            raise _TryAgain(SourceDown(f"{self.refusal(reply)} Lower requests_per_minute."))
        if reply.status == 408 or reply.status >= 500:
            pacer.hold(retry_after or 0)
            raise _TryAgain(BadReply(f"{self.refusal(reply)} The next pull tries again."))
        return reply

    def _send(self, outgoing: httpx.Request, host: str) -> tuple[Reply, float | None]:
        # httpx would read a redirect's body whatever its size, so redirects are followed here.
        for _ in range(self._redirects + 1):
            response = self._http.send(outgoing, stream=True)
            try:
                if response.next_request is None:
                    reply = Reply(host, response.status_code, self._read(response, host))
                    return reply, _seconds(response.headers.get("Retry-After", ""))
                outgoing = response.next_request
            finally:
                response.close()
        raise SourceDown(f"{host} redirects the request elsewhere. Give the final address.")

    def _read(self, response: httpx.Response, host: str) -> bytes:
        limit = self.provider.max_bytes
        too_large = BadReply(f"{host} sent more than the limit of {limit / 1e6:g} MB for a reply.")
        if int(response.headers.get("Content-Length", 0)) > limit:
            raise too_large
        # One piece of a doubly packed reply could unpack to any size before it is counted.
        if response.headers.get("Content-Encoding", "").lower() not in ("", "identity", "gzip"):
            raise BadReply(f"{host} packed its reply in a way that was not asked for.")
        deadline = time.monotonic() + TIMEOUTS_A_REPLY * self.settings.timeout
        body = bytearray()
        for piece in response.iter_bytes():
            body += piece
            if len(body) > limit:
                raise too_large
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("too slow")
        return bytes(body)

    def _explain(self, error: Exception, host: str) -> PricecastError:
        if isinstance(error, httpx.TimeoutException):
            return SourceDown(
                f"{host} did not answer within {self.settings.timeout:g} s. "
                "The next pull tries again; if it is always this slow, raise the source's timeout."
            )
        if isinstance(error, httpx.ConnectError | httpx.ProxyError):
            return SourceDown(
                f"Cannot reach {host}: {scrub(str(error))}. "
                "Check the network, the proxy (HTTPS_PROXY) and the source's address."
            )
        # The error's own text can quote a header.
        return BadReply(
            f"The reply from {host} broke off ({type(error).__name__}). The next pull tries again."
        )


def _seconds(retry_after: str) -> float | None:
    """Retry-After is a number of seconds or a date."""
    try:
        if retry_after.strip().isdigit():
            return min(int(retry_after), LONGEST_HOLD)
        moment = parsedate_to_datetime(retry_after)
    except ValueError:
        return None
    wait = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)
    return min(max(wait.total_seconds(), 0), LONGEST_HOLD)
