"""The one way in which a file gets from a service into the cache."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from data_adapters._errors import DownloadError, InputError, NotFoundError, RefusedError
from data_adapters._files import limits
from data_adapters._files.progress import progress
from data_adapters._remote.cache import locked, staged, store
from data_adapters._remote.checks import require_data
from data_adapters._remote.settings import is_offline, stall_seconds
from data_adapters._spelling import option

Check = Callable[[Path], object]

# Smaller files get no bar of their own, so that a caller can draw one over many of them.
_BAR_BYTES = 2**20


def download(
    url: str,
    target: Path,
    *,
    check: Check | None = None,
    offline: bool = False,
    min_interval: float = 0.0,
    payload: Any = None,
    remedy: str | None = None,
) -> Path:
    """Fetch `url` to `target`, unless that file exists, and return `target`.

    Parameters
    ----------
    target
        Build it with `cache_path` if any part comes from a user or a server. An HTML reply is refused unless the
        name ends in ``.html``.
    check
        Called on the finished file before it is cached. It raises `InputError` to refuse the file, or
        `TransientError` to have it fetched again.
    offline
        Fail rather than use the network. ``AFTNET_OFFLINE`` does the same.
    min_interval
        Seconds between requests to this host, counted over all runs that share the cache.
    payload
        JSON to send by POST.
    remedy
        What the user can do if this fails. By default: fetch `url` by hand and save it as `target`.

    Raises
    ------
    DownloadError
        With the cause and the address to fetch by hand; `NotFoundError` if the service has no such file.
    """
    if target.is_file():
        return target
    remedy = remedy or f"Fetch it by hand and save it as {target}"
    if is_offline(offline):
        msg = (
            f"{url} is not in the cache, and {option('offline', True)} or AFTNET_OFFLINE forbids network use. {remedy}"
        )
        raise DownloadError(msg)
    with locked(str(target), waiting_for=target.name):
        if target.is_file():
            return target
        with staged(target) as part:
            try:
                _fetch(url, part, target, check, min_interval, payload)
            except InputError as error:
                kind = type(error) if isinstance(error, DownloadError) else DownloadError
                cause = str(error).replace(str(part), target.name).replace(part.name, target.name).rstrip(". ")
                msg = f"Could not download {url}: {cause}. {remedy}"
                raise kind(msg) from error
    return target


def download_any(choices: Mapping[str, Path], *, check: Check, offline: bool, remedy: str) -> Path:
    """Fetch the first of several addresses that the service has, each to its own target. A cached one is preferred."""
    for target in choices.values():
        if target.is_file():
            return target
    failures = []
    for url, target in choices.items():
        try:
            return download(url, target, check=check, offline=offline, remedy=remedy)
        except (NotFoundError, RefusedError) as error:
            failures.append(f"{url} ({error.__cause__})")
    msg = f"Could not download {' or '.join(failures)}. {remedy}"
    raise NotFoundError(msg)


@contextmanager
def remembering_absence(marker: Path) -> Iterator[None]:
    """Keep a service's "no such file" for when it cannot be asked, so that what was read without it stays readable."""
    try:
        yield
    except NotFoundError:
        store(marker, b"")
        raise
    except DownloadError as error:
        if not marker.exists():
            raise
        msg = f"The service had no such file when it was last asked. {error}"
        raise NotFoundError(msg) from error


def _fetch(url: str, part: Path, target: Path, check: Check | None, min_interval: float, payload: Any) -> None:
    from data_adapters._remote import transport

    def attempt() -> None:
        with transport.reply_of(url, stall_seconds(), json=payload) as response:
            length = response.headers.get("Content-Length", "")
            _save(response.iter_bytes(), int(length) if length.isdecimal() else None, part, target.name)
        if target.suffix != ".html":
            require_data(part)
        if check is not None:
            check(part)

    transport.with_retries(url, attempt, min_interval=min_interval)


def _save(blocks: Iterator[bytes], length: int | None, part: Path, name: str) -> None:
    size, advance = 0, None
    with part.open("wb") as file, ExitStack() as bar:
        for block in blocks:
            size += file.write(block)
            limits.check(max(size, length or 0), limits.MAX_DECOMPRESSED_BYTES, "bytes", "the file", remedy="")
            if advance is not None:
                advance(len(block))
            elif max(size, length or 0) >= _BAR_BYTES:
                advance = bar.enter_context(progress(f"Downloading {name}", length))
                advance(size)
