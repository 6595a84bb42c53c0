"""An HTTP server on loopback that answers as a test tells it to."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Call:
    path: str
    params: dict
    headers: dict
    body: bytes = b""


@dataclass
class Answer:
    """The body is bytes, text, JSON data, or an iterator of bytes that is sent with no length."""

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


class WebServer:
    """Gives the answers in `script` first, then whatever `respond(call)` returns."""

    def __init__(self, respond=lambda call: Answer(status=404)):
        self.respond = respond
        self.script = []
        self.calls = []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.owner = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def always(self, *answer):
        self.respond = lambda call: Answer(*answer)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        owner, target = self.server.owner, urlsplit(self.path)
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        call = Call(target.path, dict(parse_qsl(target.query)), dict(self.headers), sent)
        owner.calls.append(call)
        answer = owner.script.pop(0) if owner.script else owner.respond(call)
        body = json.dumps(answer.body) if isinstance(answer.body, dict | list) else answer.body
        body = body.encode() if isinstance(body, str) else body
        length = {"Content-Length": len(body)} if isinstance(body, bytes) else {}
        with suppress(ConnectionError):
            self.send_response(answer.status)
            for name, value in (length | answer.headers).items():
                self.send_header(name, str(value))
            self.end_headers()
            for piece in [body] if isinstance(body, bytes) else body:
                self.wfile.write(piece)

    do_POST = do_GET

    def log_message(self, *_):
        pass
