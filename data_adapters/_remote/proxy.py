"""The proxy and the certificates that the environment asks for.

httpx reads the same variables, but fails on forms that other programs accept, such as socks:// and IPv6 ranges.
"""

import ipaddress
import os
import re
import ssl
from contextlib import suppress
from urllib.parse import urlsplit
from urllib.request import getproxies

import httpx

from data_adapters._errors import DownloadError, without_password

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
