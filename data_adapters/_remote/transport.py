"""HTTP with time-outs, bounded retries and a rate limit. Errors here give only the cause; callers add the remedy."""

import logging
import os
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http.cookiejar import CookieJar
from importlib.metadata import version
from typing import Any, TypeVar
from urllib.parse import urlsplit

import httpx

from data_adapters._errors import (
    BadRequestError,
    DownloadError,
    NotFoundError,
    RefusedError,
    TransientError,
    without_password,
)
from data_adapters._remote.cache import lock_path, locked
from data_adapters._remote.proxy import certificates, port_of, proxy_for
from data_adapters._remote.settings import stall_seconds

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

CONNECT_SECONDS = 5.0
RETRY_PAUSES = (1.0, 2.0, 4.0)
MAX_RETRY_AFTER_SECONDS = 120.0
_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_LASTING_FAILURES = {400: BadRequestError, 401: RefusedError, 403: RefusedError, 404: NotFoundError, 410: NotFoundError}
_COOKIES = CookieJar()
# Asking for the stored bytes keeps sizes and checksums meaningful.
_HEADERS = {"User-Agent": f"aftnet-bio/{version('aftnet-bio')}", "Accept-Encoding": "identity"}


@cache
def _pool(proxy: str | None, _cert_file: str | None, _cert_dir: str | None) -> httpx.HTTPTransport:
    """Keep connections open across the hundreds of calls that KEGG needs. Other certificates get another pool."""
    return httpx.HTTPTransport(proxy=proxy, verify=certificates())


class RoutingTransport(httpx.BaseTransport):
    """Chooses the proxy for each request, since a redirect may lead to a host with another rule."""

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        from socksio import SOCKSError

        proxy = proxy_for(str(request.url))
        if proxy is None:
            _require_reachable(request.url.host, port_of(str(request.url)))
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


def new_client(seconds: float) -> httpx.Client:
    """Return a client that gives up after `seconds` of silence. All clients share their connections and cookies."""
    limit = httpx.Timeout(seconds, connect=CONNECT_SECONDS)
    return httpx.Client(
        headers=_HEADERS, cookies=_COOKIES, timeout=limit, follow_redirects=True, transport=RoutingTransport()
    )


def with_retries(url: str, attempt: Callable[[], _Result], *, min_interval: float = 0.0) -> _Result:
    """Run `attempt`, which requests `url` through httpx, until it succeeds or the fault proves lasting."""
    parts, pauses = urlsplit(url), list(RETRY_PAUSES)
    while True:
        _pace(parts.netloc, min_interval)
        try:
            with _explaining(stall_seconds()):
                return attempt()
        except TransientError as failure:
            if isinstance(failure.__cause__, httpx.TimeoutException):
                del pauses[:-1]  # a stall has already cost a whole time-out, so it gets one more try at most
            if not pauses:
                raise
            wait = max(pauses.pop(0), failure.wait)
            _log.info("%s: %s. Trying again in %.0f s.", parts.hostname, failure, wait)
            time.sleep(wait)


@contextmanager
def reply_of(url: str, seconds: float, **request: Any) -> Iterator[httpx.Response]:
    """Ask once, and yield a successful reply before its body is read. `request` makes it a POST."""
    method = "POST" if any(request.values()) else "GET"
    with _explaining(seconds), new_client(seconds).stream(method, url, **request) as response:
        yield response.raise_for_status()


@cache
def _require_reachable(host: str, port: int) -> None:
    """Connect once under a deadline. httpx's time-out omits the name look-up and restarts for each of a host's IPs."""
    failure: str | None = "timed out"

    def connect() -> None:
        nonlocal failure
        try:
            socket.create_connection((host, port), timeout=CONNECT_SECONDS / 2).close()
            failure = None
        except (OSError, UnicodeError) as error:
            failure = str(error)

    probe = threading.Thread(target=connect, daemon=True)
    probe.start()
    probe.join(CONNECT_SECONDS)
    if failure is not None:
        msg = f"{host} cannot be reached ({failure})"
        raise DownloadError(msg)


def _pace(host: str, min_interval: float) -> None:
    """Space out requests. The last one's time is kept in the cache, because a service counts all of a user's runs."""
    if min_interval <= 0:
        return
    key = f"pace {host}"
    stamp = lock_path(key).with_suffix(".time")
    with locked(key):
        last = time.time()  # an unreadable stamp costs one full pause
        with suppress(ValueError):
            last = float(stamp.read_text()) if stamp.exists() else 0.0
        time.sleep(min(max(last + min_interval - time.time(), 0.0), min_interval))
        stamp.write_text(repr(time.time()))


@contextmanager
def _explaining(seconds: float) -> Iterator[None]:
    try:
        yield
    except httpx.HTTPStatusError as error:
        raise _explain_status(error.response) from error
    except httpx.TimeoutException as error:
        raise TransientError(f"the server sent nothing for {seconds:g} s (AFTNET_TIMEOUT sets this limit)") from error
    except (httpx.NetworkError, httpx.RemoteProtocolError, httpx.DecodingError) as error:
        raise TransientError(f"the reply was truncated ({error})") from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise DownloadError(str(error).rstrip(".")) from error


def _explain_status(response: httpx.Response) -> DownloadError:
    status = response.status_code
    cause = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if status not in _TRANSIENT_STATUSES:
        return _LASTING_FAILURES.get(status, DownloadError)(cause)
    wait = _retry_after(response.headers.get("Retry-After", "").strip())
    if wait > MAX_RETRY_AFTER_SECONDS:
        return DownloadError(f"{cause} and asks for a pause of {wait:,.0f} s")
    return TransientError(cause, wait)


def _retry_after(header: str) -> float:
    """Read a number of seconds or a date. Anything else leaves the usual pause."""
    with suppress(ValueError):
        return float(header)
    with suppress(ValueError, TypeError):
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    return 0.0
