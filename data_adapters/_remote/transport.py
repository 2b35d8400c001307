"""HTTP with time-outs, bounded retries and a rate limit. Errors here give only the cause; callers add the remedy."""

import logging
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http.cookiejar import CookieJar
from importlib.metadata import version
from typing import Any, TypeVar
from urllib.parse import urlsplit

import httpx

from data_adapters._errors import DownloadError
from data_adapters._remote.cache import lock_path, locked
from data_adapters._remote.failures import BadRequestError, NotFoundError, RefusedError, TransientError
from data_adapters._remote.proxy import RoutingTransport, port_of, proxy_for
from data_adapters._remote.settings import stall_seconds

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")

CONNECT_SECONDS = 5.0
RETRY_PAUSES = (1.0, 2.0, 4.0)
MAX_RETRY_AFTER_SECONDS = 120.0
_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_LASTING_FAILURES = {400: BadRequestError, 401: RefusedError, 403: RefusedError, 404: NotFoundError, 410: NotFoundError}
_COOKIES = CookieJar()


def new_client(seconds: float) -> httpx.Client:
    """Return a client that gives up after `seconds` of silence. All clients share their connections and cookies."""
    # Asking for the stored bytes keeps sizes and checksums meaningful.
    headers = {"User-Agent": f"aftnet-bio/{version('aftnet-bio')}", "Accept-Encoding": "identity"}
    limit = httpx.Timeout(seconds, connect=CONNECT_SECONDS)
    return httpx.Client(
        headers=headers, cookies=_COOKIES, timeout=limit, follow_redirects=True, transport=RoutingTransport()
    )


def with_retries(url: str, attempt: Callable[[], _Result], *, min_interval: float = 0.0) -> _Result:
    """Run `attempt`, which requests `url` through httpx, until it succeeds or the fault proves lasting."""
    parts = urlsplit(url)
    _require_route(url)
    pauses = list(RETRY_PAUSES)
    while True:
        _pace(parts.netloc, min_interval)
        try:
            return attempt()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            failure = _explain(error, stall_seconds())
            if isinstance(error, httpx.TimeoutException):
                del pauses[:-1]  # a stall has already cost a whole time-out, so it gets one more try at most
        except TransientError as error:
            failure = error
        if not (isinstance(failure, TransientError) and pauses):
            raise failure
        wait = max(pauses.pop(0), failure.wait)
        _log.info("%s: %s. Trying again in %.0f s.", parts.hostname, failure, wait)
        time.sleep(wait)


def first_bytes(url: str, size: int, *, seconds: float, **request: Any) -> bytes:
    """Ask once, with no retry, and return only the start of the reply. `request` makes it a POST."""
    _require_route(url)
    start = b""
    try:
        with new_client(seconds).stream("POST" if request else "GET", url, **request) as response:
            response.raise_for_status()
            for block in response.iter_bytes():
                start += block
                if len(start) >= size:
                    break
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise _explain(error, seconds) from error
    return start


def _require_route(url: str) -> None:
    if proxy_for(url) is None:
        _require_reachable(urlsplit(url).hostname, port_of(url))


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


def _explain(error: Exception, seconds: float) -> DownloadError:
    if isinstance(error, httpx.HTTPStatusError):
        return _explain_status(error.response)
    if isinstance(error, httpx.TimeoutException):
        return TransientError(f"the server sent nothing for {seconds:g} s (AFTNET_TIMEOUT sets this limit)")
    if isinstance(error, httpx.NetworkError | httpx.RemoteProtocolError | httpx.DecodingError):
        return TransientError(f"the reply was truncated ({error})")
    return DownloadError(str(error).rstrip("."))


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
