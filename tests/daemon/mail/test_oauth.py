"""XOAUTH2, with a stand-in token server and a real SMTP server."""

import time
from base64 import b64decode
from types import SimpleNamespace
from urllib.parse import parse_qsl

import pytest
from aiosmtpd.smtp import AuthResult

from pricecast.errors import PricecastError
from pricecast_daemon.config.settings import load_config
from pricecast_daemon.health import send_directly
from pricecast_daemon.mail import sample_message
from tests.support.smtp import MailServer
from tests.support.web import Answer, WebServer

SECRET, MAILBOX = "s3cret~of+the/client", "pricecast@example.org"
CONFIG = """
markets.m = {{timezone = "UTC", sources = [{{kind = "files", path = "x.csv"}}]}}
[email]
host = "{smtp.host}"
port = {smtp.port}
ca_file = "{smtp.ca_file}"
sender = "pricecast@example.org"
to = "ann@example.org"
oauth = {{token_url = "{url}", client_id = "app"}}
"""


class Tenant(MailServer):
    """Gives out tokens, and takes mail from whoever shows one that is still `valid`."""

    def __init__(self):
        super().__init__("starttls", login=(MAILBOX, "passwords are off"))
        self.given, self.valid, self.may_send = 0, set(), True

    def give_token(self, call):
        form = dict(parse_qsl(call.body.decode()))
        if form != {
            "grant_type": "client_credentials",
            "client_id": "app",
            "client_secret": SECRET,
            "scope": "https://outlook.office365.com/.default",
        }:
            why = f"AADSTS7000215: Invalid client secret {form['client_secret']}\r\nTrace ID: 1"
            return Answer({"error": "invalid_client", "error_description": why}, 401)
        self.given += 1  # every other token is too long for the line of a command
        self.valid.add(token := f"s3cret-token-{self.given}-{'x' * 500 * (self.given % 2)}")
        return Answer({"token_type": "Bearer", "expires_in": 3599, "access_token": token})

    async def auth_XOAUTH2(self, server, arguments):
        line = arguments[1] if len(arguments) > 1 else None
        login = (b64decode(line) if line else await server.challenge_auth("")).decode()
        if self.may_send and login in {f"user={MAILBOX}\1auth=Bearer {t}\1\1" for t in self.valid}:
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 5.7.3 Unsuccessful {login!r}")


@pytest.fixture
def tenant(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICECAST_SMTP_CLIENT_SECRET", SECRET)
    with Tenant() as smtp, WebServer(smtp.give_token) as smtp.tokens:
        path = tmp_path / "pricecast.toml"
        path.write_text(CONFIG.format(smtp=smtp, url=f"{smtp.tokens.url}/{tmp_path.name}/token"))
        smtp.send = lambda: send_directly(load_config(path), sample_message(), ["ann@example.org"])
        yield smtp


def test_a_token_serves_until_it_runs_out_or_is_refused(tenant, monkeypatch):
    tenant.send()
    tenant.send()
    assert tenant.given == 1
    tenant.valid.clear()
    tenant.send()
    assert tenant.given == 2
    later = SimpleNamespace(time=lambda: time.time() + 3590)
    monkeypatch.setattr("pricecast_daemon.mail.oauth.time", later)
    tenant.send()
    assert (tenant.given, len(tenant.messages)) == (3, 4)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("secret", "401.*invalid_client"),
        ("mailbox", "refused the token.*535"),
        ("page", "no token"),
    ],
)
def test_a_refusal_names_its_cause_and_no_secret(tenant, monkeypatch, fault, words):
    if fault == "secret":
        monkeypatch.setenv("PRICECAST_SMTP_CLIENT_SECRET", "s3cret-that-expired")
    elif fault == "page":
        tenant.tokens.always("<html>Please log in</html>")
    tenant.may_send = fault != "mailbox"
    with pytest.raises(PricecastError, match=words) as failure:
        tenant.send()
    assert "s3cret" not in str(failure.value)
    assert not tenant.messages


def test_the_client_secret_is_never_sent_in_the_clear(tmp_path):
    path = tmp_path / "pricecast.toml"
    smtp = SimpleNamespace(host="127.0.0.1", port=25, ca_file="ca.pem")
    path.write_text(CONFIG.format(smtp=smtp, url="http://login.example.org/token"))
    with pytest.raises(PricecastError, match=r"token_url.*https"):
        load_config(path)
