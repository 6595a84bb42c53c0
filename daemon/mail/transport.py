"""Hands a finished message to an SMTP server, or leaves it in a folder."""

import email
import email.policy
import hashlib
import re
import smtplib
import ssl
from base64 import b64encode
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from email.utils import parseaddr
from pathlib import Path
from typing import Literal

from pricecast.errors import PricecastError

from ..config.credentials import remember, scrub
from ..runtime.atomic import write_atomically
from ..runtime.heartbeat import progress

Security = Literal["none", "starttls", "tls"]
DEFAULT_PORTS = {"none": 25, "starttls": 587, "tls": 465}
LONGEST_COMMAND = 510  # by RFC 5321. Microsoft's tokens are longer.


class DeliveryError(PricecastError):
    """Nobody is known to have received the message. It is worth trying again."""


@dataclass(frozen=True)
class Smtp:
    host: str
    port: int | None = None
    security: Security = "starttls"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    timeout: float = 30
    # For XOAUTH2 in place of the password. It is told whether the server has just refused one.
    token: Callable[[bool], str] | None = None

    def __post_init__(self) -> None:
        remember(self.password or "")
        if self.username and self.security == "none":
            raise PricecastError(
                'With security = "none" the mail login would travel in the clear. '
                'Use "starttls" or "tls", or leave out the username.'
            )

    def send(
        self, message: EmailMessage | bytes, sender: str, recipients: Sequence[str]
    ) -> dict[str, str]:
        """Returns the recipients who were refused, and why. All the others have the message."""
        addresses = {recipient: _envelope_address(recipient) for recipient in recipients}
        refused = {
            recipient: "not an address that SMTP can carry"
            for recipient, address in addresses.items()
            if address is None
        }
        usable = [address for address in dict.fromkeys(addresses.values()) if address]
        replies = self._submit(_wire_format(message), sender, usable) if usable else {}
        for recipient, address in addresses.items():
            if address in replies:
                refused[recipient] = _reply(*replies[address])
        return refused

    @property
    def _port(self) -> int:
        return self.port or DEFAULT_PORTS[self.security]

    def _submit(
        self, content: bytes, sender: str, addresses: list[str]
    ) -> dict[str, tuple[int, bytes]]:
        try:
            with closing(self._connect()) as server:
                if self.security == "starttls":
                    server.starttls(context=self._tls())
                if self.token:
                    self._log_in_with_token(server, self.token)
                elif self.username:
                    server.login(self.username, self.password or "")
                replies = server.sendmail(_envelope_address(sender) or "", addresses, content)
                # The message has been accepted: a rude goodbye must not get it sent again.
                with suppress(OSError):
                    server.quit()
                return replies
        except smtplib.SMTPRecipientsRefused as error:
            # A server that hangs up part-way has not refused the rest, but they have nothing.
            unsent = (421, b"the server closed the connection")
            return {address: error.recipients.get(address, unsent) for address in addresses}
        except (OSError, UnicodeError) as error:
            raise DeliveryError(
                scrub(f"Cannot send mail through {self.host}:{self._port}: {_explain(error)}")
            ) from None
        finally:
            progress()

    def _log_in_with_token(self, server: smtplib.SMTP, token: Callable[[bool], str]) -> None:
        server.ehlo_or_helo_if_needed()
        if "XOAUTH2" not in server.esmtp_features.get("auth", "").upper().split():
            raise smtplib.SMTPNotSupportedError("it does not offer XOAUTH2")
        # A token can be withdrawn before its time, so a refusal gets one more try with a new one.
        for renew in (False, True):
            code, text = _xoauth2(server, f"user={self.username}\1auth=Bearer {token(renew)}\1\1")
            if code == 235:
                return
        raise DeliveryError(
            f"{self.host}:{self._port} refused the token for {self.username} "
            f"({_reply(code, text)}). Check that the application may send as this mailbox."
        )

    def _connect(self) -> smtplib.SMTP:
        if self.security == "tls":
            return smtplib.SMTP_SSL(
                self.host, self._port, timeout=self.timeout, context=self._tls()
            )
        return smtplib.SMTP(self.host, self._port, timeout=self.timeout)

    def _tls(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise DeliveryError(
                f"Cannot load {self.ca_file}: {error.strerror}. Point email.ca_file at a PEM file."
            ) from None


@dataclass(frozen=True)
class Folder:
    """One .eml file a Message-ID, so that a repeated message is still one file."""

    path: Path

    def send(
        self, message: EmailMessage | bytes, sender: str, recipients: Sequence[str]
    ) -> dict[str, str]:
        try:
            write_atomically(self.file_of(message), _wire_format(message))
        except PricecastError as error:
            raise DeliveryError(str(error)) from None
        progress()
        return {}

    def file_of(self, message: EmailMessage | bytes) -> Path:
        content = _wire_format(message)
        message_id = str(email.message_from_bytes(content).get("Message-ID", "")).strip()
        readable = re.sub(r"[^A-Za-z0-9-]+", "_", message_id.partition("@")[0]).strip("_-")
        digest = hashlib.sha256(message_id.encode() or content).hexdigest()[:8]
        return self.path / f"{readable[:80] or 'message'}-{digest}.eml"


def _xoauth2(server: smtplib.SMTP, login: str) -> tuple[int, bytes]:
    remember(login)
    encoded = b64encode(login.encode()).decode()
    if len(command := f"AUTH XOAUTH2 {encoded}") <= LONGEST_COMMAND:
        code, text = server.docmd(command)
    else:
        code, text = server.docmd("AUTH XOAUTH2")
        if code == 334:
            code, text = server.docmd(encoded)
    # Some servers first explain a refusal, and give it once they have had an empty line.
    return server.docmd("") if code == 334 else (code, text)


def _wire_format(message: EmailMessage | bytes) -> bytes:
    if isinstance(message, EmailMessage):
        return message.as_bytes(policy=email.policy.SMTP.clone(cte_type="7bit"))
    return re.sub(rb"\r\n|\r|\n", b"\r\n", message)


def _envelope_address(recipient: str) -> str | None:
    local, at, domain = parseaddr(recipient)[1].rpartition("@")
    try:
        address = local + at + (domain.encode("idna").decode() if at else domain)
    except UnicodeError:
        return None
    return address if address and address.isascii() and recipient.isprintable() else None


def _reply(code: int, text: bytes | str) -> str:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return scrub(" ".join([str(code), *words.replace("\0", " ").split()]))


def _explain(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return (
                f"its certificate is not trusted ({error.verify_message}). Check email.host, or "
                "name the certificate's authority in email.ca_file."
            )
        case ssl.SSLError() | smtplib.SMTPNotSupportedError():
            return f"{str(error).rstrip('.')}. Check email.security, port and username."
        case smtplib.SMTPAuthenticationError():
            return f"it refused the login ({error.smtp_code}). Check the username and password."
        case smtplib.SMTPResponseException():
            return f"it answered {_reply(error.smtp_code, error.smtp_error)}. Ask its operator why."
        case UnicodeError():
            return "the host, username and password must be plain ASCII."
        case _:
            return f"{error}. Check email.host and email.port, and that the server is up."
