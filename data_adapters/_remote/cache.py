"""The download cache. Its layout is a stored format, described in docs/downloads.md.

A file is either absent or complete, so reading needs no lock.
"""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from data_adapters._errors import InputError
from data_adapters._files.disk import flush

_log = logging.getLogger(__name__)

LAYOUT = "v1"
_MAX_NAME_LENGTH = 180


def cache_dir() -> Path:
    """Return the folder of the current cache layout, under ``AFTNET_CACHE`` or the user's cache folder."""
    if root := os.environ.get("AFTNET_CACHE"):
        return Path(root).expanduser().absolute() / LAYOUT
    from platformdirs import user_cache_path

    return user_cache_path("aftnet-bio", appauthor=False) / LAYOUT


def cache_path(*names: str) -> Path:
    """Return a path inside the cache. Each name becomes exactly one level, whatever it holds."""
    return cache_dir().joinpath(*map(_file_name, names))


def digest(text: str) -> str:
    """Return a short stable name for a text."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _file_name(name: str) -> str:
    encoded = quote(name, safe="")
    if encoded.startswith(".") or not encoded:
        encoded = "%2E" + encoded[1:]
    # The end is kept, because it tells the format.
    return encoded if len(encoded) <= _MAX_NAME_LENGTH else f"{digest(name)}-{encoded[-100:]}"


def lock_path(key: str) -> Path:
    return cache_path("locks", digest(key))


@contextmanager
def locked(key: str, *, waiting_for: str | None = None) -> Iterator[None]:
    """Hold a lock against other threads and runs, in order to write. The system releases it if the holder dies."""
    from filelock import FileLock, Timeout

    path = lock_path(key).with_suffix(".lock")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path)
        try:
            held = lock.acquire(timeout=1, poll_interval=0.01)
        except Timeout:
            if waiting_for:
                _log.info("Waiting for another run that is fetching %s.", waiting_for)
            held = lock.acquire()
        with held:
            yield
    except OSError as error:
        msg = (
            f"Cannot write to the download cache at {cache_dir()}: {error.strerror or error}. "
            "Free some space, or set AFTNET_CACHE to a folder that you can write to."
        )
        raise InputError(msg) from error


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Under a lock, yield a scratch path that becomes `target` in one step. It overwrites what a killed run left."""
    part = target.with_name(f"{target.name}.part")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield part
        flush(part)
        part.replace(target)
    finally:
        part.unlink(missing_ok=True)


def store(target: Path, content: bytes) -> None:
    """Write a cache file in one step."""
    with locked("store"), staged(target) as part:
        part.write_bytes(content)
