"""Ask a service once, judge the start of its reply, and say what was found. Nothing is cached."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from data_adapters._errors import (
    BadRequestError,
    DownloadError,
    InputError,
    NotFoundError,
    RefusedError,
    TransientError,
    WebPageError,
    without_password,
)
from data_adapters._remote.checks import GZIP_SIGNATURE, refuse_stand_in
from data_adapters._remote.settings import is_offline, stall_seconds
from data_adapters._spelling import option

_BYTES = 2**17
_SECONDS = 15.0
_REPORT = "The service may have changed: please report this output to aftnet-bio's developers."
_REMEDIES: dict[type[InputError], str] = {
    NotFoundError: _REPORT,
    BadRequestError: _REPORT,
    RefusedError: "The service, or a firewall, refuses this machine. Try again later, or from another network.",
    WebPageError: "A CAPTCHA or a login page stands in the way. Try again later, or from another network.",
    TransientError: "The service is busy or down. Try again later.",
    DownloadError: "Check your connection. If your network needs a proxy, set HTTPS_PROXY.",
}


class Finding(NamedTuple):
    check: str
    status: Literal["ok", "failed", "skipped"]
    detail: str
    remedy: str = ""


@dataclass(frozen=True)
class Probe:
    """One small request.

    Attributes
    ----------
    urls
        Returns the address, and then any that the client tries where the service lacks the first.
    judge
        Says what a good reply holds, from its unpacked start, or raises `InputError`.
    detour
        What a user can do without this service.
    request
        The `json` or `data` of a POST.
    is_page
        Whether the right reply is HTML.
    """

    name: str
    urls: Callable[[], Sequence[str]]
    judge: Callable[[bytes], str]
    detour: str
    request: Mapping[str, Any] = field(default_factory=dict)
    is_page: bool = False

    def run(self, *, offline: bool) -> Finding:
        if is_offline(offline):
            return Finding(self.name, "skipped", f"{option('offline', True)} or AFTNET_OFFLINE forbids network use.")
        try:
            urls = self.urls()
            seconds = min(_SECONDS, stall_seconds())
        except InputError as error:
            return Finding(self.name, "failed", str(error), "Correct that setting.")
        try:
            start = self._ask(urls, seconds)
        except DownloadError as error:
            return self._failure(urls[0], error, _REMEDIES[type(error)])
        try:
            return Finding(self.name, "ok", self.judge(start))
        except InputError as error:
            return self._failure(urls[0], f"{error}. It starts with {start[:100]!r}", _REPORT)

    def _ask(self, urls: Sequence[str], seconds: float) -> bytes:
        from data_adapters._remote.transport import reply_of

        try:
            with reply_of(urls[0], seconds, **self.request) as response:
                start = _unpacked(next(response.iter_bytes(_BYTES), b""))
        except (NotFoundError, RefusedError):
            if len(urls) == 1:
                raise
            return self._ask(urls[1:], seconds)
        if not self.is_page or b"captcha" in start.lower():
            refuse_stand_in(start)
        return start

    def _failure(self, url: str, cause: object, remedy: str) -> Finding:
        return Finding(self.name, "failed", f"{without_password(url)}: {cause}.", f"{remedy} {self.detour}")


def _unpacked(start: bytes) -> bytes:
    if not start.startswith(GZIP_SIGNATURE):
        return start
    try:
        return zlib.decompressobj(wbits=31).decompress(start, _BYTES)
    except zlib.error as error:
        msg = "the compressed reply is damaged"
        raise TransientError(msg) from error
