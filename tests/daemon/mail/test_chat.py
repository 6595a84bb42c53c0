import logging
import re

import pytest

from pricecast_daemon.mail import webhook
from pricecast_daemon.mail.chat import Chat
from pricecast_daemon.mail.transport import DeliveryError
from tests.support.chats import KEY, ChatServer
from tests.support.web import Answer, WebServer

KINDS = ["wecom", "dingtalk", "feishu", "teams", "slack", "apprise"]
SECRET = "SEC-of-the-bot"


def send(server, text, secret=None):
    Chat("room", server.kind, server.address, secret).send(text, "<1@x>")


@pytest.mark.parametrize("kind", KINDS)
def test_a_refusal_is_a_failure_that_keeps_the_address_secret(kind, caplog):
    caplog.set_level(logging.WARNING)
    with ChatServer(kind) as server:
        server.busy = True
        with pytest.raises(DeliveryError, match="chat room") as failure:
            send(server, "尖峰电价")
        server.busy = False
        send(server, "尖峰电价\n936 元/兆瓦时")
    assert server.texts == ["尖峰电价\n936 元/兆瓦时"]
    assert KEY not in str(failure.value) + caplog.text


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("line", ["尖峰电价 1,234 元", 'a "b" & c 1,234'])
def test_a_long_message_loses_whole_lines_from_its_end(kind, line):
    with ChatServer(kind) as server:
        send(server, "\n".join(["Subject", *[line] * 3000]))
    [text] = server.texts
    first, *kept, last = text.replace("&amp;", "&").split("\n")
    assert (first, set(kept), last) == ("Subject", {line}, "[…]")
    assert len(kept) > 70


def test_wecom_counts_bytes():
    with ChatServer("wecom") as server:
        send(server, "电" * 682)
        send(server, "电" * 683)
    assert server.texts == ["电" * 682, "电" * 680 + "\n[…]"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_name_mentions_nobody_and_hides_no_link(kind):
    name = '<at user_id="all">x</at> <@all> <!channel> @here 甘肃@所有人 [a](b)'
    with ChatServer(kind) as server:
        send(server, f"{name} ann@example.org <1%")
    [text] = server.texts
    assert not re.search(r"<[a/@!]|@all|@here|@所|\]\(", text)
    shown = text.replace("\u200b", "").replace("&lt;", "<").replace("&gt;", ">")
    assert shown == f"{name} ann@example.org <1%"
    assert "ann@example.org" in text


@pytest.mark.parametrize("kind", ["dingtalk", "feishu"])
def test_a_message_is_signed(kind):
    with ChatServer(kind, SECRET) as server:
        for wrong in (None, "another-secret"):
            with pytest.raises(DeliveryError, match="sign"):
                send(server, "no", wrong)
        send(server, "yes", SECRET)
    assert server.texts == ["yes"]


def test_a_page_from_a_proxy_is_no_receipt():
    with ChatServer("wecom") as server, pytest.raises(DeliveryError, match="proxy"):
        server.script.append(Answer("<html>Please log in</html>"))
        send(server, "text")


@pytest.mark.parametrize("kind", ["wecom", "dingtalk", "feishu"])
def test_the_webhook_fails_where_a_chat_service_refuses_its_payload(kind):
    with ChatServer(kind) as server, pytest.raises(DeliveryError, match=r"with code \d+"):
        webhook.post(server.address, {"text": "spike"}, "<1@x>")


@pytest.mark.parametrize("reply", ["", "ok", [1], {"code": 0}, {"code": 200}, {"code": "ok"}])
def test_the_webhook_takes_other_replies_as_success(reply):
    with WebServer(lambda call: Answer(reply)) as server:
        webhook.post(server.url, {}, "<1@x>")
    assert len(server.calls) == 1
