"""Says a message in a chat group, as plain text and in the form that its service takes.

Five services are written out here. Apprise, which serves all others, counts a refusal by WeCom or
DingTalk as a success, and has the addresses of Feishu, Slack and Teams built in.
"""

import hmac
import logging
import re
import time
from base64 import b64encode
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import Any
from urllib.parse import urlencode

from ..config.credentials import remember
from ..runtime.heartbeat import progress
from .transport import DeliveryError
from .webhook import encode, post

Payload = dict[str, Any]

CUT = "\n[…]"
# The start of a tag or mention (<at …>, <@all>, <!here>, @channel), and the middle of a link.
MARKUP = re.compile(r"<(?=[A-Za-z/@!#])|(?<![A-Za-z0-9])@(?=\w)|\](?=\()")
ZERO_WIDTH_SPACE = "\u200b"


def _text_message(text: str) -> Payload:
    return {"msgtype": "text", "text": {"content": text}}


def _feishu_message(text: str) -> Payload:
    return {"msg_type": "text", "content": {"text": text}}


def _slack_message(text: str) -> Payload:
    return {"text": escape(text, quote=False), "mrkdwn": False, "unfurl_links": False}


def _teams_card(text: str) -> Payload:
    """Workflows accept any JSON but show only a card. A TextRun, unlike a TextBlock, is literal."""
    blocks = [
        {
            "type": "RichTextBlock",
            "spacing": "None" if place else "Medium",
            "inlines": [{"type": "TextRun", "text": line}],
        }
        for paragraph in text.split("\n\n")
        for place, line in enumerate(filter(None, paragraph.split("\n")))
    ]
    card = {"type": "AdaptiveCard", "version": "1.2", "body": blocks, "msteams": {"width": "Full"}}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


@dataclass(frozen=True)
class ChatService:
    payload: Callable[[str], Payload]
    fits: Callable[[Payload], bool]
    # The key that is 0 in a reply which accepts a message, where HTTP 200 alone proves nothing.
    receipt: str | None = None


# Feishu's 20 KB leave room for the signature. Teams counts its 28 KB in UTF-16.
SERVICES = {
    "wecom": ChatService(
        _text_message, lambda sent: len(sent["text"]["content"].encode()) <= 2048, "errcode"
    ),
    "dingtalk": ChatService(_text_message, lambda sent: len(encode(sent)) <= 20_000, "errcode"),
    "feishu": ChatService(_feishu_message, lambda sent: len(encode(sent)) <= 19_800, "code"),
    "teams": ChatService(
        _teams_card, lambda sent: len(encode(sent).decode().encode("utf-16")) <= 27_000
    ),
    "slack": ChatService(_slack_message, lambda sent: len(sent["text"]) <= 4000),
}


@dataclass(frozen=True)
class Chat:
    name: str
    kind: str
    url: str = field(repr=False)
    signing_secret: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        remember(self.url)
        remember(self.signing_secret or "")

    def send(self, text: str, key: str) -> None:
        """Names in the text come from configs and files, and must not become mentions or links."""
        text = MARKUP.sub(rf"\g<0>{ZERO_WIDTH_SPACE}", text.strip())
        if self.kind == "apprise":
            self._send_with_apprise(text)
            return
        service = SERVICES[self.kind]
        text = _shorten(text, lambda part: service.fits(service.payload(part)))
        url, payload = self._signed(service.payload(text))
        reply = post(url, payload, key, f"The chat {self.name}")
        if service.receipt and str(reply.get(service.receipt)) != "0":
            raise DeliveryError(
                f"The chat {self.name} did not answer as {self.kind} does. "
                "Check its kind and address, and any proxy on the way."
            )

    def _signed(self, payload: Payload) -> tuple[str, Payload]:
        """Signed at each attempt, since a signature is good for an hour."""
        secret = self.signing_secret
        if secret and self.kind == "dingtalk":
            timestamp = str(int(time.time() * 1000))
            sign = _signature(secret, f"{timestamp}\n{secret}")
            query = urlencode({"timestamp": timestamp, "sign": sign})
            return f"{self.url}{'&' if '?' in self.url else '?'}{query}", payload
        if secret and self.kind == "feishu":
            timestamp = str(int(time.time()))
            sign = _signature(f"{timestamp}\n{secret}", "")
            return self.url, {"timestamp": timestamp, "sign": sign, **payload}
        return self.url, payload

    def _send_with_apprise(self, text: str) -> None:
        from apprise import Apprise, NotifyFormat

        # Their lines quote parts of the address, which the log's mask would not recognise.
        for library in ("apprise", "urllib3"):
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        service: Any = Apprise.instantiate(self.url)
        if service is None:
            raise DeliveryError(f"The address of the chat {self.name} is not one of Apprise's.")
        if kind := {"wecombot": "wecom", "dingtalk": "dingtalk"}.get(service.url().split(":")[0]):
            raise DeliveryError(
                f"Apprise would miss the refusals of the chat {self.name}. "
                f'Use kind = "{kind}", with the address that the group gave you.'
            )
        text = _shorten(text, lambda part: len(part) <= service.body_maxlen)
        accepted = Apprise(service).notify(text, body_format=NotifyFormat.TEXT)
        progress()
        if not accepted:
            raise DeliveryError(
                f"The chat {self.name} ({service.service_name}) refused the message or cannot be "
                "reached. Check its address and the network."
            )


def _shorten(text: str, fits: Callable[[str], bool]) -> str:
    """Whole lines from the top, where the news is: a number that is cut short is a wrong number."""
    if fits(text):
        return text
    too_long = bisect_left(range(len(text)), True, key=lambda end: not fits(text[:end] + CUT))
    start = text[: max(too_long - 1, 0)]
    return (start.rpartition("\n")[0] or start.rstrip("0123456789.,")).rstrip() + CUT


def _signature(key: str, message: str) -> str:
    return b64encode(hmac.digest(key.encode(), message.encode(), "sha256")).decode()
