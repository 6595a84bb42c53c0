"""Sends what is queued. A message counts as sent only once the other side has accepted it."""

import json
from collections.abc import Sequence
from threading import Event

import structlog

from pricecast.errors import PricecastError

from ..config.credentials import read_secret, read_secret_file
from ..config.settings import Config
from ..mail.transport import Folder, Smtp
from ..store.database import AnyRow, storable, transaction
from ..store.messages import claim_next, expire, record_delivery
from .context import Context

log = structlog.get_logger()

CHANNELS = ("email", "webhook")
# After so many failures in a row the other side is down, and the rest can wait for the next round.
FAILURES_IN_A_ROW = 3


def mail_folder(config: Config) -> Folder:
    return Folder(config.state_dir / "mail")


def send_email(config: Config, message: bytes, recipients: Sequence[str]) -> dict[str, str]:
    """Returns the recipients who were refused, and why."""
    email = config.email
    transport: Folder | Smtp = mail_folder(config)
    if email.host:
        if email.password_file:
            password: str | None = read_secret_file(email.password_file)
        else:
            password = read_secret("PRICECAST_SMTP_PASSWORD")
        transport = Smtp(
            email.host, email.port, email.security, email.username, password, email.ca_file
        )
    refused = transport.send(message, email.sender, recipients)
    return {to: f"The mail server refused {to}: {why}." for to, why in refused.items()}


def has_webhook(config: Config) -> bool:
    try:
        return bool(config.webhook or _webhook_url(config))
    except PricecastError:
        return True  # a secret that cannot be read holds up the call, but not the forecast


def _webhook_url(config: Config) -> str | None:
    return (config.webhook and config.webhook.url) or read_secret("PRICECAST_WEBHOOK_URL")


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
                refused = _send(config, channel, message)
                waiting, error, failures = list(refused), " ".join(refused.values()), 0
            except PricecastError as failure:
                waiting, error, failures = message.waiting, storable(str(failure)), failures + 1
            record_delivery(db, message.id, waiting, error or None, clock())
        after = message.id
        if error:
            errors.append(error)
            log.warning("not delivered", channel=channel, subject=message.subject, error=error)
        else:
            log.info("delivered", channel=channel, subject=message.subject)
    return errors


def _send(config: Config, channel: str, message: AnyRow) -> dict[str, str]:
    if channel == "email":
        return send_email(config, message.body, message.waiting)
    from ..mail.webhook import post

    url = _webhook_url(config)
    if url is None:
        raise PricecastError("The webhook has no address. Set PRICECAST_WEBHOOK_URL.")
    post(url, json.loads(message.body), message.message_id)
    return {}
