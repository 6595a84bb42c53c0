"""The view from outside the service, and mail that needs neither it nor the database."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from email.utils import make_msgid
from typing import Any

from pricecast.errors import PricecastError

from . import mail
from .config.settings import Config
from .jobs.context import utc_now
from .jobs.delivery import send_email
from .runtime.atomic import write_atomically
from .store.database import open_database, transaction
from .store.progress import health_rows

TOPIC = mail.alert_topic("status")

Health = Sequence[Mapping[str, Any]]


def read_health(config: Config) -> Health:
    with open_database(config) as url, transaction(url) as db:
        return health_rows(db, list(config.markets))


def describe_overdue(rows: Health) -> str | None:
    lines = [
        f"{row['market']}: {row['kind']} {row['name']} is overdue. "
        f"{row['last_error'] or row['note'] or ''}".strip()
        for row in rows
        if row["overdue"]
    ]
    return "\n".join(lines) or None


def tell_operators(config: Config, problem: str | None) -> None:
    """Once when a problem begins and once when it ends. A file in the state folder remembers."""
    marker, now = config.state_dir / "status-failing", utc_now()
    operators = list(dict.fromkeys(to for name in config.markets for to in config.operators(name)))
    if problem and not marker.exists():
        send_directly(
            config, mail.alert_message(None, TOPIC, problem, now, config.language), operators
        )
        write_atomically(marker, b"")
    elif not problem and marker.exists():
        since = datetime.fromtimestamp(marker.stat().st_mtime, UTC)
        send_directly(
            config, mail.recovery_message(None, TOPIC, since, now, config.language), operators
        )
        marker.unlink()


def send_directly(config: Config, message: mail.Message, recipients: Sequence[str]) -> list[str]:
    """Returns why any recipients were refused, and raises if all were."""
    sender = config.email.sender
    message_id = make_msgid(domain=sender.rpartition("@")[2])
    email = message.to_email(sender=sender, to=recipients, message_id=message_id, date=utc_now())
    refused = list(send_email(config, email.as_bytes(), recipients).values())
    if len(refused) == len(recipients):
        raise PricecastError(" ".join(refused))
    return refused
