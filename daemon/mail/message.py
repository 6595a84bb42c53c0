"""A composed message, before it has a sender and recipients."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from email import message_from_bytes
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime
from typing import Any

from ..language import ENGLISH
from ..reports.rendering import say

_POLICY = SMTP.clone(cte_type="7bit", refold_source="none")


@dataclass(frozen=True)
class Message:
    subject: str
    text: str
    html: str
    facts: Mapping[str, Any]  # for programs; ready for JSON
    chart: bytes | None = None  # a PNG
    tables: Mapping[str, str] = field(default_factory=dict)  # file name: CSV
    text_alone: str | None = None  # for a chat, if `text` speaks of attachments
    week_chart: bytes | None = None  # a PNG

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
        email = EmailMessage(policy=_POLICY)
        # Header, because the message's own folding misplaces spaces beside non-ASCII words.
        email.set_raw("Subject", Header(self.subject, header_name="Subject").encode())
        email["From"] = sender
        email["To"] = ", ".join(to)
        email["Date"] = format_datetime(date)
        email["Auto-Submitted"] = "auto-generated"  # no out-of-office replies
        # Raw, because folding turns a long id into encoded words, which no client threads by.
        email.set_raw("Message-ID", message_id)
        if thread:
            email.set_raw("In-Reply-To", thread[-1])
            email.set_raw("References", "\n ".join(thread))
        self._add_bodies(email, message_id)
        for name, table in self.tables.items():
            email.add_attachment(table, subtype="csv", filename=name, cte="base64")
        return email

    def _add_bodies(self, email: EmailMessage, message_id: str) -> None:
        # Clients cache images by Content-ID, so a follow-up's charts need ones of their own.
        own = f"{hashlib.sha256(message_id.encode()).hexdigest()[:16]}@pricecast"
        charts = {"forecast": self.chart, "week": self.week_chart}
        html = self.html
        for name in charts:
            html = html.replace(f'src="cid:{name}"', f'src="cid:{name}.{own}"')
        email.set_content(self.text)
        email.add_alternative(html, subtype="html")
        *_, html_part = email.iter_parts()
        for name, chart in charts.items():
            if chart:
                html_part.add_related(
                    chart,
                    "image",
                    "png",
                    cid=f"<{name}.{own}>",
                    filename=f"{name}.png",
                    disposition="inline",
                )


def without_charts(mail: bytes) -> bytes:
    """What is kept of a sent mail. Its charts are most of its size, and can be drawn again."""
    parsed = message_from_bytes(mail)
    for part in parsed.walk():
        if part.get_content_maintype() == "image":
            part.set_payload("")
    return parsed.as_bytes()


def subject_line(text: str, marks: Iterable[str] = (), language: str = ENGLISH) -> str:
    """Marks come first, where a phone will not cut them off."""
    line = "".join(f"[{say(mark, language)}] " for mark in marks) + say(text, language)
    # "=?" opens an encoded word, which a mail client would decode into anything at all.
    return line.replace("=?", "= ?")
