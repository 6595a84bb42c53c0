"""Who is told about a market: people by mail, the webhook, and chat groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pricecast.errors import PricecastError
from pricecast.results import Level

from ..config.credentials import read_secret
from ..config.settings import Config
from ..store.database import AnyRow

EMAIL, WEBHOOK, CHAT = "email", "webhook", "chat "  # a chat's channel ends in its name


@dataclass(frozen=True)
class Reader:
    channel: str
    address: str | None  # only mail has several readers on one channel
    lowest_level: Level
    daily_summary: bool

    def addressed(self, thread: Sequence[AnyRow]) -> list[AnyRow]:
        """The messages that were queued for this reader, whatever became of them."""
        return [
            message
            for message in thread
            if message.channel == self.channel and self.address in (None, *message.recipients)
        ]

    def received(self, thread: Sequence[AnyRow]) -> list[AnyRow]:
        return [
            message
            for message in self.addressed(thread)
            if message.status == "sent" or self.address not in (None, *message.waiting)
        ]


def readers(config: Config, market: str, audience: Literal["staff", "operators"]) -> list[Reader]:
    if config.is_muted:
        return []
    mail = config.markets[market].email
    addresses = config.recipients(market) if audience == "staff" else config.operators(market)
    found = [Reader(EMAIL, to, mail.lowest_level, mail.daily_summary) for to in addresses]
    if has_webhook(config):
        found.append(Reader(WEBHOOK, None, mail.lowest_level, mail.daily_summary))
    for name, chat in config.chat.items():
        if chat.audience in (audience, "both") and market in (chat.markets or config.markets):
            daily = mail.daily_summary if chat.daily_summary is None else chat.daily_summary
            found.append(Reader(CHAT + name, None, chat.lowest_level or mail.lowest_level, daily))
    return list(dict.fromkeys(found))


def channels(config: Config) -> list[str]:
    """Each is delivered to by itself, so that one that is down holds up no other."""
    return [] if config.is_muted else [EMAIL, WEBHOOK, *(CHAT + name for name in config.chat)]


def has_webhook(config: Config) -> bool:
    try:
        return bool(config.webhook or webhook_url(config))
    except PricecastError:
        return True  # a secret that cannot be read holds up the call, but not the forecast


def webhook_url(config: Config) -> str | None:
    return (config.webhook and config.webhook.url) or read_secret("PRICECAST_WEBHOOK_URL")
