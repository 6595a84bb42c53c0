"""Stand-ins for the chat services, which check and refuse as each is documented to."""

import base64
import hashlib
import hmac
import json
import time

from tests.support.web import Answer, WebServer

KEY = "k3y-of-the-group"


class ChatServer(WebServer):
    """`texts` is what the group has been shown. While `busy`, it refuses as when overloaded."""

    def __init__(self, kind, secret=None):
        super().__init__(lambda call: getattr(self, f"_{kind}")(call, json.loads(call.body)))
        self.kind, self.secret, self.texts, self.busy = kind, secret, [], False
        path = {
            "wecom": f"/cgi-bin/webhook/send?key={KEY}",
            "dingtalk": f"/robot/send?access_token={KEY}",
            "feishu": f"/open-apis/bot/v2/hook/{KEY}",
            "teams": f"/workflows/1/triggers/manual/paths/invoke?sig={KEY}",
            "slack": f"/services/T1/B1/{KEY}",
        }
        self.address = self.url + path.get(kind, "")
        if kind == "apprise":
            self.address = f"{self.url.replace('http', 'mmost')}/{KEY}"

    def _wecom(self, call, sent):
        if self.busy:
            return Answer({"errcode": 45009, "errmsg": f"api freq out of limit, key {KEY}"})
        if sent.get("msgtype") != "text":
            return Answer({"errcode": 40008, "errmsg": "invalid message type"})
        if len(sent["text"]["content"].encode()) > 2048:
            return Answer({"errcode": 40058, "errmsg": "text.content exceed max length 2048"})
        return self._show(sent["text"]["content"], {"errcode": 0, "errmsg": "ok"})

    def _dingtalk(self, call, sent):
        stamp = call.params.get("timestamp", "0")
        if self.secret and not (
            abs(int(stamp) / 1000 - time.time()) < 3600
            and call.params.get("sign") == _sign(self.secret, f"{stamp}\n{self.secret}")
        ):
            return Answer({"errcode": 310000, "errmsg": "sign not match"})
        if self.busy or call.params.get("access_token") != KEY:
            return Answer({"errcode": 410100, "errmsg": "send too fast"})
        if sent.get("msgtype") != "text" or len(call.body) > 20_000:
            return Answer({"errcode": 460101, "errmsg": "message too long"})
        return self._show(sent["text"]["content"], {"errcode": 0, "errmsg": "ok"})

    def _feishu(self, call, sent):
        stamp = sent.get("timestamp", "0")
        if self.secret and not (
            abs(int(stamp) - time.time()) < 3600
            and sent.get("sign") == _sign(f"{stamp}\n{self.secret}", "")
        ):
            return Answer({"code": 19021, "msg": "sign match fail"})
        if self.busy:
            return Answer({"code": 11232, "msg": "frequency limited"})
        if sent.get("msg_type") != "text" or len(call.body) > 20_000:
            return Answer({"code": 9499, "msg": "Bad Request"})
        return self._show(sent["content"]["text"], {"code": 0, "msg": "success", "data": {}})

    def _teams(self, call, sent):
        """It accepts any JSON, and then shows nothing unless that is a card of a fit size."""
        if self.busy:
            return Answer(status=429)
        for attachment in sent.get("attachments", []):
            is_card = attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
            if is_card and len(call.body.decode().encode("utf-16")) <= 28_000:
                blocks = attachment["content"]["body"]
                self.texts.append("\n".join(block["inlines"][0]["text"] for block in blocks))
        return Answer(status=202)

    def _slack(self, call, sent):
        if self.busy:
            return Answer("rate_limited", 429)
        return self._show(sent["text"], "ok") if sent.get("text") else Answer("no_text", 400)

    _apprise = _slack  # as Mattermost, which takes Slack's messages

    def _show(self, text, reply):
        self.texts.append(text)
        return Answer(reply)


def _sign(key, message):
    digest = hmac.new(key.encode(), message.encode(), hashlib.sha256).digest()
    return base64.b64encode(digest).decode()
