"""A composed message, before it has a sender and recipients."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Any

from ..reports.formats import one_line

CHART_SOURCE = "cid:chart"  # what the HTML calls the chart until the message has an id

_POLICY = SMTP.clone(cte_type="7bit", refold_source="none")


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str
    facts: Mapping[str, Any]  # for programs; ready for JSON
    chart: bytes | None = None  # a PNG
    tables: Mapping[str, str] = field(default_factory=dict)  # file name: CSV

    @property
    def payload(self) -> dict[str, Any]:
        """The webhook's body. Chat services that take a plain hook show its `text`."""
        return {**self.facts, "subject": self.subject, "text": f"{self.subject}\n\n{self.text}"}

    def to_email(
        self,
        *,
        sender: str,
        to: Sequence[str],
        message_id: str,
        date: datetime,
        thread: Sequence[str] = (),
    ) -> EmailMessage:
        """`thread` holds the Message-IDs of the mails that this one follows, oldest first."""
        message = EmailMessage(policy=_POLICY)
        # Header, because the message's own folding misplaces spaces beside non-ASCII words.
        message.set_raw("Subject", Header(self.subject, header_name="Subject").encode())
        message["From"] = sender
        message["To"] = ", ".join(to)
        message["Date"] = format_datetime(date)
        message["Auto-Submitted"] = "auto-generated"  # no out-of-office replies
        # Raw, because folding turns a long id into encoded words, which no client threads by.
        message.set_raw("Message-ID", message_id)
        if thread:
            message.set_raw("In-Reply-To", thread[-1])
            message.set_raw("References", "\n ".join(thread))
        self._add_bodies(message, message_id)
        for name, table in self.tables.items():
            message.add_attachment(table, subtype="csv", filename=name, cte="base64")
        return message

    def _add_bodies(self, message: EmailMessage, message_id: str) -> None:
        # Clients cache images by Content-ID, so a follow-up's chart needs one of its own.
        chart_id = f"chart.{hashlib.sha256(message_id.encode()).hexdigest()[:16]}@pricecast"
        html = self.html.replace(f'src="{CHART_SOURCE}"', f'src="cid:{chart_id}"')
        message.set_content(self.text)
        message.add_alternative(html, subtype="html")
        if self.chart:
            *_, html_part = message.iter_parts()
            html_part.add_related(
                self.chart,
                "image",
                "png",
                cid=f"<{chart_id}>",
                filename="forecast.png",
                disposition="inline",
            )


def subject_line(text: str, marks: Iterable[str] = ()) -> str:
    """Marks come first, where a phone will not cut them off."""
    line = one_line("".join(f"[{mark}] " for mark in marks) + text)
    # "=?" opens an encoded word, which a mail client would decode into anything at all.
    return line.replace("=?", "= ?")
