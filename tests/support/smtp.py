"""A real SMTP server on loopback that keeps what it is sent."""

import asyncio
import email
import email.policy
import socket
import ssl
import tempfile
from pathlib import Path

import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

HOST = "127.0.0.1"


class MailServer:
    """`login` is a (username, password) pair. `refuse` maps an address to the server's reply."""

    def __init__(self, security="none", login=None, certified_name=HOST):
        self.host = HOST
        self.envelopes = []
        self.refuse = {}
        self.answers = True  # if false, it takes a message but keeps the sender waiting
        self.ca_file = None
        self._controller = None
        self._folder = tempfile.TemporaryDirectory()
        # Bound but never listening: keeps the port from other tests while the server is down.
        self._reservation = socket.socket()
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind((HOST, 0))
        self.port = self._reservation.getsockname()[1]
        self._options = {}
        if security == "tls":
            self._options = {"ssl_context": self._tls(certified_name), "auth_require_tls": False}
        elif security == "starttls":
            self._options = {"tls_context": self._tls(certified_name), "require_starttls": True}
        if login:
            expected = tuple(part.encode() for part in login)
            self._options["auth_required"] = True
            self._options["authenticator"] = lambda *args: AuthResult(
                success=tuple(args[-1]) == expected, handled=False
            )

    def _tls(self, name):
        authority = trustme.CA()
        self.ca_file = Path(self._folder.name) / "ca.pem"
        authority.cert_pem.write_to_path(self.ca_file)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(name).configure_cert(context)
        return context

    @property
    def messages(self):
        return [
            email.message_from_bytes(envelope.content, policy=email.policy.default)
            for envelope in list(self.envelopes)
        ]

    def start(self):
        self._controller = Controller(
            self, HOST, self.port, ready_timeout=60, server_hostname="localhost", **self._options
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()
        self._reservation.close()
        self._folder.cleanup()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refuse:
            return self.refuse[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.envelopes.append(envelope)
        while not self.answers:
            await asyncio.sleep(0.02)
        return "250 OK"
