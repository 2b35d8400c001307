"""The proxy and the certificates that the environment asks for.

httpx reads the same variables, but fails on forms that other programs accept, such as socks:// and IPv6 ranges.
"""

import ipaddress
import os
import re
import ssl
from contextlib import suppress
from functools import cache
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx

from data_adapters._errors import DownloadError, without_password
from data_adapters._remote.failures import TransientError

_SCHEMES = ("http", "https", "socks5", "socks5h")


def proxy_for(url: str) -> str | None:
    """Return the proxy through which `url` is to be reached, or None for a direct connection."""
    parts, proxies = urlsplit(url), getproxies()
    kind = parts.scheme if proxies.get(parts.scheme) else "all"
    exemptions = re.split(r"[,\s]+", proxies.get("no", "").lower())
    if not proxies.get(kind) or any(_exempts(entry, parts.hostname or "", port_of(url)) for entry in exemptions):
        return None
    stated = proxies[kind].strip()
    # Desktop settings write socks:// for version 5.
    proxy = re.sub("^socks://", "socks5://", stated, flags=re.IGNORECASE) if "://" in stated else f"http://{stated}"
    with suppress(httpx.InvalidURL):
        if (address := httpx.URL(proxy)).scheme in _SCHEMES and address.host:
            return proxy
    msg = (
        f"{kind.upper()}_PROXY is {without_password(stated)!r}, which is not the address of an HTTP or SOCKS5 proxy. "
        "Set it to one such as http://proxy.example.org:3128, or unset it"
    )
    raise DownloadError(msg)


def port_of(url: str) -> int:
    parts = urlsplit(url)
    return parts.port or (443 if parts.scheme == "https" else 80)


def _exempts(entry: str, host: str, port: int) -> bool:
    """Whether an entry of NO_PROXY covers a host. It is *, a domain, an IP address or a range, perhaps with a port."""
    if entry == "*":
        return True
    name = entry.rpartition("://")[2].rstrip("/")
    if with_port := re.fullmatch(r"(\[.*\]|[^:]*):(\d+)", name):
        if int(with_port[2]) != port:
            return False
        name = with_port[1]
    name = re.sub(r"[\[\]]", "", name).lstrip("*.")
    with suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(name, strict=False)
    return bool(name) and f".{host}".endswith(f".{name}")


def certificates() -> ssl.SSLContext:
    """Return the authorities to trust: those in ``SSL_CERT_FILE`` or ``SSL_CERT_DIR``, or else the usual ones."""
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        msg = (
            f"SSL_CERT_FILE is {os.environ.get('SSL_CERT_FILE')!r}, from which no certificates can be read "
            f"({error.strerror}). Set it to a file of PEM certificates, or unset it"
        )
        raise DownloadError(msg) from error


@cache
def _pool(proxy: str | None, _cert_file: str | None, _cert_dir: str | None) -> httpx.HTTPTransport:
    """Keep connections open across the hundreds of calls that KEGG needs. Other certificates get another pool."""
    return httpx.HTTPTransport(proxy=proxy, verify=certificates())


class RoutingTransport(httpx.BaseTransport):
    """Chooses the proxy for each request, since a redirect may lead to a host with another rule."""

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        from socksio import SOCKSError

        proxy = proxy_for(str(request.url))
        pool = _pool(proxy, os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
        try:
            return pool.handle_request(request)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError, SOCKSError) as error:
            through = f" through the proxy {without_password(proxy)}" if proxy else ""
            msg = f"the server cannot be reached{through} ({error})"
            if "CERTIFICATE_VERIFY_FAILED" in msg:
                msg += ". If your institution inspects HTTPS, set SSL_CERT_FILE to its certificate"
            # httpx reports a connection that is cut during the TLS handshake as one that was never made.
            was_cut = re.search(r"reset by peer|forcibly closed|EOF|Broken pipe", str(error))
            raise (TransientError if was_cut else DownloadError)(msg) from error
