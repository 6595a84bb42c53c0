import json
import threading
from email.message import EmailMessage
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pricecast.errors import PricecastError
from pricecast_daemon.mail import webhook
from pricecast_daemon.mail.transport import DeliveryError, Folder, Smtp
from tests.support.smtp import MailServer

LOGIN = ("pricecast", "correct-horse-7")
ANN, BOB = "ann@example.org", "bob@example.org"


def message(message_id="<de.2024-12-12@example.org>"):
    mail = EmailMessage()
    mail["Subject"], mail["Message-ID"] = "电价 spike", message_id
    mail.set_content("936 €/MWh\n.\nafter a lone dot")
    return mail


def send(server, recipients=(ANN,), security="none", **settings):
    smtp = Smtp(server.host, server.port, security, **settings)
    return smtp.send(message(), "Pricecast <pricecast@example.org>", recipients)


@pytest.mark.filterwarnings("ignore:Requiring AUTH")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_goes_out_encrypted_after_a_login(security):
    with MailServer(security, LOGIN) as server:
        login = {"username": LOGIN[0], "password": LOGIN[1]}
        assert send(server, security=security, ca_file=server.ca_file, **login) == {}
    [received] = server.messages
    assert received["Subject"] == "电价 spike"
    assert received.get_content().splitlines() == ["936 €/MWh", ".", "after a lone dot"]
    assert server.envelopes[0].mail_from == "pricecast@example.org"


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize("fault", ["unknown authority", "another name"])
def test_an_unverified_server_gets_nothing(security, fault):
    name = "mail.example.org" if fault == "another name" else "127.0.0.1"
    with MailServer(security, certified_name=name) as server:
        ca_file = None if fault == "unknown authority" else server.ca_file
        with pytest.raises(DeliveryError, match="certificate is not trusted"):
            send(server, security=security, ca_file=ca_file)
    assert server.messages == []


def test_starttls_never_falls_back_to_plain_text():
    with MailServer() as server, pytest.raises(DeliveryError, match=r"email\.security"):
        send(server, security="starttls")
    assert server.messages == []


def test_a_password_is_never_sent_in_the_clear():
    with pytest.raises(PricecastError, match="in the clear"):
        Smtp("127.0.0.1", security="none", username="pricecast", password="correct-horse-7")


def test_a_refused_login_is_explained():
    login = {"username": LOGIN[0], "password": "wrong-horse-7"}
    with MailServer("starttls", LOGIN) as server, pytest.raises(DeliveryError, match="the login"):
        send(server, security="starttls", ca_file=server.ca_file, **login)


def test_a_refused_recipient_does_not_keep_the_mail_from_the_others():
    with MailServer() as server:
        server.refuse = {BOB: "550 no such user"}
        refused = send(server, [f"Bob <{BOB}>", ANN])
    assert refused == {f"Bob <{BOB}>": "550 no such user"}
    assert server.envelopes[0].rcpt_tos == [ANN]


def test_nobody_counts_as_served_when_the_server_hangs_up_among_the_recipients():
    with MailServer() as server:
        server.refuse = {BOB: "421 shutting down"}
        refused = send(server, [ANN, BOB])
    assert set(refused) == {ANN, BOB}


def test_an_address_with_a_line_break_is_refused_and_not_sent_as_a_command():
    odd = f"{BOB}\r\nRCPT TO:<eve@example.org>"
    with MailServer() as server:
        assert list(send(server, [odd, ANN])) == [odd]
    assert server.envelopes[0].rcpt_tos == [ANN]


def test_a_server_that_is_down_is_named_and_can_be_tried_again():
    with MailServer() as server:
        server.stop()
        with pytest.raises(DeliveryError, match=f"127.0.0.1:{server.port}"):
            send(server)
        server.start()
        assert send(server) == {}


def test_a_repeated_message_is_one_file_inside_the_folder(tmp_path):
    folder = Folder(tmp_path / "mail")
    for message_id in ("<../../a@x>", "<../../a@x>", "<././a@x>"):
        folder.send(message(message_id).as_bytes(), ANN, [BOB])
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [(path.parent.name, path.suffix) for path in files] == [("mail", ".eml")] * 2


def test_a_folder_that_cannot_be_written_is_a_delivery_error(tmp_path):
    (tmp_path / "mail").touch()
    with pytest.raises(DeliveryError, match="Cannot write"):
        Folder(tmp_path / "mail").send(message(), ANN, [BOB])


def test_a_webhook_gets_json_and_its_address_stays_out_of_errors():
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            received.append((self.headers["Idempotency-Key"], json.loads(body)))
            self.send_response(204 if len(received) == 1 else 503)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/hooks/T0KEN"
        webhook.post(url, {"text": "电价"}, "<1@x>")
        with pytest.raises(DeliveryError, match="503") as failure:
            webhook.post(url, {}, "<2@x>")
        server.shutdown()
    assert received[0] == ("<1@x>", {"text": "电价"})
    assert "T0KEN" not in str(failure.value)
