"""Sends what is queued. A message counts as sent only once the other side has accepted it."""

import json
from collections.abc import Sequence
from functools import partial
from threading import Event

import structlog

from pricecast.errors import PricecastError

from ..config.channels import chat_secret
from ..config.credentials import read_secret, read_secret_file, require_secret
from ..config.settings import Config
from ..mail.message import without_charts
from ..mail.transport import Folder, Smtp
from ..store.database import storable, transaction
from ..store.messages import body_of, claim_next, expire, record_delivery, thin_body
from .context import Context
from .readers import CHAT, EMAIL, WEBHOOK, webhook_url

log = structlog.get_logger()

# After so many failures in a row the other side is down, and the rest can wait for the next round.
FAILURES_IN_A_ROW = 3


def mail_folder(config: Config) -> Folder:
    return Folder(config.state_dir / "mail")


def send_email(config: Config, message: bytes, recipients: Sequence[str]) -> dict[str, str]:
    """Returns the recipients who were refused, and why."""
    transport = _smtp(config) if config.email.host else mail_folder(config)
    refused = transport.send(message, config.email.sender, recipients)
    return {to: f"The mail server refused {to}: {why}." for to, why in refused.items()}


def post_to(config: Config, channel: str, body: bytes, key: str) -> None:
    """To the webhook or a chat."""
    from ..mail.chat import Chat
    from ..mail.webhook import post

    if channel == WEBHOOK:
        url = webhook_url(config)
        if url is None:
            raise PricecastError("The webhook has no address. Set PRICECAST_WEBHOOK_URL.")
        post(url, json.loads(body), key)
        return
    name = channel.removeprefix(CHAT)
    chat = config.chat[name]
    url = chat.url or require_secret(chat_secret(name, "URL")).strip()
    Chat(name, chat.kind, url, read_secret(chat_secret(name, "SECRET"))).send(body.decode(), key)


def deliver(
    contexts: Sequence[Context], channel: str, stop: Event | None = None, patient: bool = True
) -> list[str]:
    """One round over these markets' messages, oldest first. Returns what went wrong.

    A patient round leaves alone for a while those that have failed many times.
    """
    config, url, clock = contexts[0].config, contexts[0].url, contexts[0].clock
    with transaction(url) as db:
        for expired in expire(db, clock()):
            log.warning("too late to send", subject=expired.subject, to=expired.waiting)
    market_ids = [context.market_id for context in contexts]
    errors, after, failures = [], 0, 0
    while failures < FAILURES_IN_A_ROW and not (stop and stop.is_set()):
        with transaction(url) as db:
            message = claim_next(db, market_ids, channel, after, clock(), patient)
            if message is None:
                break
            try:
                refused = {}
                if channel == EMAIL:
                    refused = send_email(config, body_of(message), message.waiting)
                else:
                    post_to(config, channel, body_of(message), message.message_id)
                waiting, error, failures = list(refused), " ".join(refused.values()), 0
            except PricecastError as failure:
                waiting, error, failures = message.waiting, storable(str(failure)), failures + 1
            record_delivery(db, message.id, waiting, error or None, clock())
            if channel == EMAIL and not error:
                thin_body(db, message, without_charts(body_of(message)))
        after = message.id
        if error:
            errors.append(error)
            log.warning("not delivered", channel=channel, subject=message.subject, error=error)
        else:
            log.info("delivered", channel=channel, subject=message.subject)
    return errors


def _smtp(config: Config) -> Smtp:
    email = config.email
    assert email.host
    server = partial(Smtp, email.host, email.port, email.security, ca_file=email.ca_file)
    if oauth := email.oauth:
        from ..mail.oauth import OAuthClient

        secret = require_secret("PRICECAST_SMTP_CLIENT_SECRET")
        client = OAuthClient(oauth.token_url, oauth.client_id, secret, oauth.scope)
        return server(email.username or email.sender, token=client.token)
    if email.password_file:
        return server(email.username, read_secret_file(email.password_file))
    return server(email.username, read_secret("PRICECAST_SMTP_PASSWORD"))
