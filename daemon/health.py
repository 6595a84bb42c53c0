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
from .store.database import open_database, query, transaction

TOPIC = "the status check fails"

Health = Sequence[Mapping[str, Any]]


def read_health(config: Config) -> Health:
    """The rows of dispatch.health for the config's markets. One that has never run is overdue."""
    with open_database(config) as url, transaction(url) as db:
        found = query(
            db,
            """
            SELECT * FROM dispatch.health WHERE market = ANY(:names)
            UNION ALL
            SELECT name, 'job', 'pull', NULL, NULL, NULL, now(), true,
                'Never run. Start `pricecast serve`, or try `pricecast run`.'
            FROM unnest(CAST(:names AS text[])) AS name
            WHERE name NOT IN (SELECT market FROM dispatch.health h WHERE h.name = 'pull')
            ORDER BY market, kind DESC, name
            """,
            names=list(config.markets),
        )
        return [dict(row) for row in found.mappings()]


def describe_overdue(rows: Health) -> str | None:
    lines = [
        f"{row['market']}: {row['kind']} {row['name']} is overdue. "
        f"{row['last_error'] or row['note'] or ''}".strip()
        for row in rows
        if row["overdue"]
    ]
    return "\n".join(lines) or None


def tell_operators(config: Config, trouble: str | None) -> None:
    """Once when trouble begins and once when it ends. A file in the state folder remembers."""
    marker, now = config.state_dir / "status-failing", utc_now()
    operators = list(dict.fromkeys(to for name in config.markets for to in config.operators(name)))
    if trouble and not marker.exists():
        send_directly(config, mail.alert_letter(None, TOPIC, trouble, now), operators)
        write_atomically(marker, b"")
    elif not trouble and marker.exists():
        since = datetime.fromtimestamp(marker.stat().st_mtime, UTC)
        send_directly(config, mail.recovery_letter(None, TOPIC, since, now), operators)
        marker.unlink()


def send_directly(config: Config, letter: mail.Letter, recipients: Sequence[str]) -> list[str]:
    """Returns why any recipients were refused, and raises if all were."""
    sender = config.email.sender
    message_id = make_msgid(domain=sender.rpartition("@")[2])
    message = letter.to_email(sender=sender, to=recipients, message_id=message_id, date=utc_now())
    refused = list(send_email(config, message.as_bytes(), recipients).values())
    if len(refused) == len(recipients):
        raise PricecastError(" ".join(refused))
    return refused
