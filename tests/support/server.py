"""A real HTTP server on loopback, with scripted replies, faults and a request log.

Import the `server` fixture into a conftest.py. It points every service at ``<server.url>/<service>`` and lifts
AFTNET_OFFLINE::

    server.route("/kegg/info/kegg", Reply(status=429), "the text")    # first a 429, from then on the text
    server.route("/kegg/get/", lambda request: ..., prefix=True)
"""

import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest

from data_adapters._remote import transport
from data_adapters._remote.settings import SERVICES

HTML_PAGE = "<!DOCTYPE html>\n<html><head><title>Checking your browser</title></head><body>reCAPTCHA</body></html>"


@dataclass
class Reply:
    body: bytes | str | dict | list = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_after: int | None = None  # close the connection after this many bytes of the body
    stall_after: int | None = None  # fall silent after this many bytes of the body
    delay: float = 0.0  # seconds before the headers
    send_length: bool = True  # without a length, the client cannot see a cut

    @property
    def content(self):
        text = json.dumps(self.body) if isinstance(self.body, dict | list) else self.body
        return text.encode() if isinstance(text, str) else text


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes
    time: float

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def form(self):
        return dict(parse_qsl(self.body.decode()))


class _Listener(ThreadingHTTPServer):
    request_queue_size = 64  # with the usual 5, a busy machine drops some of the connections that arrive together


class Server:
    """Answers 404 to any path without a route."""

    def __init__(self):
        self.requests = []
        self.closing = threading.Event()
        self._routes = {}
        self._lock = threading.Lock()
        self._http = _Listener(("127.0.0.1", 0), _Handler)
        self._http.script = self
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        threading.Thread(target=self._http.serve_forever, args=(0.005,), daemon=True).start()

    def route(self, path, *replies, prefix=False):
        """Serve the replies in turn, the last for ever. Each is a body, a Reply, or a function of the Request."""
        self._routes[path, prefix] = list(replies)

    def reply_of(self, path):
        """Return a path's lasting reply as a function from Request to Reply, from which to derive a fault."""
        lasting = self._routes[path, False][-1]
        return lambda request: _as_reply(lasting, request)

    @property
    def paths(self):
        return [request.path for request in self.requests]

    def close(self):
        """Stop listening, after which the address refuses connections."""
        self.closing.set()
        self._http.shutdown()
        self._http.server_close()

    def answer(self, request):
        with self._lock:
            self.requests.append(request)
            prefixes = [path for path, prefix in self._routes if prefix and request.path.startswith(path)]
            replies = self._routes.get((request.path, False)) or self._routes.get((max(prefixes, default=""), True))
            if not replies:
                return Reply("Not found", status=404)
            reply = replies.pop(0) if len(replies) > 1 else replies[0]
        return _as_reply(reply, request)


def _as_reply(scripted, request):
    reply = scripted(request) if callable(scripted) else scripted
    return reply if isinstance(reply, Reply) else Reply(reply)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        script = self.server.script
        address = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        query = dict(parse_qsl(address.query))
        request = Request(self.command, unquote(address.path), query, dict(self.headers), body, time.monotonic())
        reply = script.answer(request)
        script.closing.wait(reply.delay)
        with suppress(ConnectionError):  # a client that has timed out hangs up
            self._send(reply)
        if reply.stall_after is not None:
            script.closing.wait()

    do_POST = do_GET

    def _send(self, reply):
        content = reply.content
        self.send_response(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        if reply.send_length:
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: reply.cut_after][: reply.stall_after])

    def log_message(self, *_):
        """The request log replaces the lines on stderr."""


@pytest.fixture
def server(monkeypatch):
    """A running server that stands in for every service. Pauses between retries are cut short."""
    running = Server()
    for service in SERVICES:
        monkeypatch.setenv(f"AFTNET_{service.upper()}_URL", f"{running.url}/{service}")
    monkeypatch.delenv("AFTNET_OFFLINE", raising=False)
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(variable, "127.0.0.1")
    monkeypatch.setattr(transport, "RETRY_PAUSES", (0.0,) * len(transport.RETRY_PAUSES))
    yield running
    running.close()
