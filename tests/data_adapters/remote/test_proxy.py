"""Proxy and certificate settings. Every proxy and every target is a server of the test's own."""

import os
import socket
import socketserver
import struct
import threading

import pytest

from data_adapters import DownloadError
from data_adapters._genes import map_genes
from data_adapters._remote import transport
from data_adapters._remote.cache import cache_path
from data_adapters._remote.download import download
from data_adapters._remote.proxy import proxy_for
from tests.data_adapters.remote import services as s
from tests.support.server import Server


@pytest.fixture(autouse=True)
def no_settings(server, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def fetch(server):
    server.route("/file", s.TABLE)
    return download(f"{server.url}/file", cache_path("file")).read_text()


@pytest.fixture
def socks_proxy():
    """The address of a SOCKS5 proxy that answers each request itself, and the ports that it was asked for."""
    ports = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.rfile.read(3)
            self.wfile.write(b"\x05\x00")
            ports.append(int.from_bytes(self.rfile.read(10)[-2:]))
            self.wfile.write(b"\x05\x00\x00\x01" + bytes(6))
            while self.rfile.readline().strip():
                pass
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\nby socks")

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.005,), daemon=True).start()
        yield f"127.0.0.1:{proxy.server_address[1]}", ports
        proxy.shutdown()


@pytest.mark.parametrize("scheme", ["socks", "socks5", "socks5h"])
def test_a_socks_proxy_is_used(server, socks_proxy, monkeypatch, scheme):
    address, ports = socks_proxy
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://{address}")
    assert fetch(server) == "by socks"
    assert ports == [int(server.url.rpartition(":")[2])]


def test_an_http_proxy_is_used_and_a_dead_one_is_named_without_its_password(server, monkeypatch):
    proxy = Server()
    proxy.route("/file", "by proxy")
    monkeypatch.setenv("HTTP_PROXY", proxy.url.replace("http://", "user:secret@"))
    assert fetch(server) == "by proxy"
    assert not server.requests
    proxy.close()
    cache_path("file").unlink()
    with pytest.raises(DownloadError, match=r"through the proxy http://\*\*\*@127") as caught:
        fetch(server)
    assert "secret" not in str(caught.value)


def test_a_proxy_that_does_not_speak_socks_is_named(server, monkeypatch):
    def answer(listener):
        with listener.accept()[0] as connection:
            connection.recv(3)
            connection.sendall(b"HTTP/1.0 400 Bad Request\r\n\r\n")

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer, args=(listener,), daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{listener.getsockname()[1]}")
        with pytest.raises(DownloadError, match="through the proxy socks5://"):
            fetch(server)


def test_ipv6_exemptions_break_no_client(server, socks_proxy, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"socks://{socks_proxy[0]}")
    monkeypatch.setenv("NO_PROXY", "localhost,[::1],fe80::/10,127.0.0.0/8")
    assert fetch(server) == s.TABLE
    s.serve_mygene(server, {("reporter", "1053_at"): [{"symbol": "RFC2"}]})
    assert map_genes(["1053_at"], lookup=True).symbols == ["RFC2"]


@pytest.mark.parametrize(
    ("exemptions", "url", "is_exempt"),
    [
        ("a.test, *", "https://b.test", True),
        ("A.test", "https://www.a.test/x", True),
        (".a.test", "https://a.test", True),
        ("*.a.test", "https://www.a.test", True),
        ("a.test", "https://data.test", False),
        ("a.test:443", "https://a.test", True),
        ("a.test:8080", "https://a.test", False),
        ("https://a.test/", "https://a.test", True),
        ("::1", "https://[::1]:8", True),
        ("[::1]:8", "https://[::1]:8", True),
        ("2001:db8::/32", "https://[2001:db8::5]", True),
        ("192.0.2.0/24", "https://192.0.2.7", True),
        ("192.0.2.0/25,2001:db8::/32,,", "https://192.0.2.200", False),
    ],
)
def test_which_hosts_are_exempt(monkeypatch, exemptions, url, is_exempt):
    monkeypatch.setenv("HTTPS_PROXY", "proxy.test:3128")
    monkeypatch.setenv("NO_PROXY", exemptions)
    assert proxy_for(url) == (None if is_exempt else "http://proxy.test:3128")


@pytest.mark.parametrize(
    "address",
    [
        "socks4://user:secret@127.0.0.1:1",
        "socks4://user:a/b secret@127.0.0.1:1",
        "user:a secret@127.0.0.1:port",
        "http://",
        "http://127.0.0.1:port",
    ],
)
def test_an_unusable_proxy_is_refused_and_not_bypassed(server, monkeypatch, address):
    monkeypatch.setenv("ALL_PROXY", address)
    with pytest.raises(DownloadError, match=r"ALL_PROXY is .* HTTP or SOCKS5") as caught:
        fetch(server)
    assert "secret" not in str(caught.value)
    assert not server.requests


@pytest.mark.parametrize("content", [None, "no certificate"])
def test_an_unusable_certificate_file_is_named(server, monkeypatch, tmp_path, content):
    if content:
        (tmp_path / "ca.pem").write_text(content)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    with pytest.raises(DownloadError, match=r"SSL_CERT_FILE is .*ca\.pem") as caught:
        fetch(server)
    assert "space" not in str(caught.value)


@pytest.mark.parametrize("linger", [struct.pack("ii", 1, 0), struct.pack("ii", 0, 0)], ids=["reset", "closed"])
def test_a_connection_that_is_cut_during_the_tls_handshake_is_tried_again(monkeypatch, linger):
    greetings = []

    class Cutting(socketserver.BaseRequestHandler):
        def handle(self):
            greetings.append(self.request.recv(4096))
            self.request.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            self.request.close()

    monkeypatch.setattr(transport, "RETRY_PAUSES", (0, 0, 0))
    with socketserver.TCPServer(("127.0.0.1", 0), Cutting) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        with pytest.raises(DownloadError):
            download(f"https://127.0.0.1:{listener.server_address[1]}/table.tsv", cache_path("test", "table.tsv"))
        listener.shutdown()
    assert len([*filter(None, greetings)]) == 4
