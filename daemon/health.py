"""The view from outside the service, and mail that needs neither it nor the database."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from email.utils import make_msgid
from typing import Any

from pricecast.errors import PricecastError

from . import mail
from .config.settings import Config
from .jobs.context import utc_now
from .jobs.delivery import post_to, send_email
from .jobs.outbox import body_for
from .jobs.readers import CHAT, EMAIL
from .runtime.atomic import write_atomically
from .store.database import Server, describe_server, open_database, transaction
from .store.progress import health_rows

TOPIC = mail.alert_topic("status")

Health = Sequence[Mapping[str, Any]]


def read_health(config: Config) -> tuple[Health, Server]:
    with open_database(config) as url, transaction(url) as db:
        server = describe_server(db, embedded=not config.database.url)
        return health_rows(db, list(config.markets)), server


def describe_trouble(rows: Health, strict: bool) -> str | None:
    """What is overdue. If `strict`, also open alerts and a degraded forecast."""
    lines = []
    for row in rows:
        market = row["market"]
        if row["overdue"]:
            why = row["last_error"] or row["note"] or ""
            lines.append(f"{market}: {row['kind']} {row['name']} is overdue. {why}".strip())
        if strict and row["alerts"]:
            lines.append(f"{market}: {row['alerts']}")
        elif strict and row["degraded"]:
            lines.append(f"{market}: {row['degraded_reason']}")
    return "\n".join(lines) or None


def tell_operators(config: Config, problem: str | None) -> None:
    """Once when a problem begins and once when it ends. A file in the state folder remembers."""
    marker, now = config.state_dir / "status-failing", utc_now()
    if problem and not marker.exists():
        _tell(config, mail.alert_message(None, TOPIC, problem, now, config.language))
        write_atomically(marker, b"")
    elif not problem and marker.exists():
        since = datetime.fromtimestamp(marker.stat().st_mtime, UTC)
        _tell(config, mail.recovery_message(None, TOPIC, since, now, config.language))
        marker.unlink()


def _tell(config: Config, message: mail.Message) -> None:
    """By mail and in the operators' chats. One of them is enough, as the fault may be another."""
    operators = list(dict.fromkeys(to for name in config.markets for to in config.operators(name)))
    chats = [CHAT + name for name, chat in config.chat.items() if chat.audience != "staff"]
    errors = []
    for channel in [EMAIL, *chats]:
        try:
            if channel == EMAIL:
                send_directly(config, message, operators)
            else:
                post_directly(config, message, channel)
        except PricecastError as error:
            errors.append(str(error))
    if len(errors) > len(chats):
        raise PricecastError(" ".join(errors))


def post_directly(config: Config, message: mail.Message, channel: str) -> None:
    post_to(config, channel, body_for(channel, message), make_msgid(domain="pricecast"))


def send_directly(config: Config, message: mail.Message, recipients: Sequence[str]) -> list[str]:
    """Returns why any recipients were refused, and raises if all were."""
    sender = config.email.sender
    message_id = make_msgid(domain=sender.rpartition("@")[2])
    email = message.to_email(sender=sender, to=recipients, message_id=message_id, date=utc_now())
    refused = list(send_email(config, email.as_bytes(), recipients).values())
    if len(refused) == len(recipients):
        raise PricecastError(" ".join(refused))
    return refused
