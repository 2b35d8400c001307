"""Checks on a finished download. Status 200 does not mean data, and a bad cached file would be used for ever."""

import gzip
import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from data_adapters._errors import DownloadError, TransientError, WebPageError
from data_adapters._files import limits
from data_adapters._files.text import ZIP_SIGNATURE, stand_in, starts_with

GZIP_SIGNATURE = b"\x1f\x8b"
_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Layout:
    """How a service's file starts, which is all that the doctor sees, and how a whole one ends."""

    name: str
    start: bytes  # a regular expression
    end: bytes = b""

    def judge(self, start: bytes) -> str:
        if not re.search(self.start, start, re.DOTALL):
            msg = f"the reply is not {self.name}"
            raise DownloadError(msg)
        return f"The reply is {self.name}."

    def check(self, path: Path) -> None:
        self.judge(head(path))
        if self.end and self.end not in tail(path):
            msg = f"the reply is {self.name}, but truncated"
            raise TransientError(msg)


def open_unpacked(path: Path) -> IO[bytes] | gzip.GzipFile:
    """Open a file, through gzip if it has that signature."""
    return gzip.open(path) if starts_with(path, GZIP_SIGNATURE) else path.open("rb")


def head(path: Path) -> bytes:
    """Return the start of a file's unpacked content."""
    with open_unpacked(path) as content:
        return content.read(_HEAD_BYTES)


def tail(path: Path) -> bytes:
    """Read a file's unpacked content through, which verifies gzip's checksum, and return its end."""
    size, end = 0, b""
    try:
        with open_unpacked(path) as content:
            while block := content.read(2**20):
                size += len(block)
                limits.check(size, limits.MAX_DECOMPRESSED_BYTES, "bytes", "the file", remedy="")
                end = end[-_HEAD_BYTES:] + block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        msg = "the compressed file is truncated or damaged"
        raise TransientError(msg) from error
    return end[-_HEAD_BYTES:]


def require_data(path: Path) -> None:
    """Refuse what no service sends as data: a broken gzip or zip file, a web page, a Git LFS pointer."""
    if starts_with(path, GZIP_SIGNATURE):
        tail(path)
    if starts_with(path, ZIP_SIGNATURE) and not zipfile.is_zipfile(path):
        msg = "the zip file is truncated"
        raise TransientError(msg)
    refuse_stand_in(head(path))


def refuse_stand_in(start: bytes) -> None:
    """Refuse a reply that starts as a web page or a Git LFS pointer does."""
    if found := stand_in(start):
        msg = f"the server sent {found} in place of the data"
        is_challenge = re.search(rb"captcha|challenge|not a robot", start, re.IGNORECASE)
        raise WebPageError(f"{msg}, a CAPTCHA that only a browser can pass" if is_challenge else msg)


def parse_json(content: bytes) -> Any:
    try:
        return json.loads(content)
    except ValueError as error:
        raise TransientError("the reply is truncated or is not JSON") from error


def require_table(path: Path) -> None:
    """Require a tab-separated header and rows, the last of them as wide as the first."""
    with open_unpacked(path) as content:
        header, first = content.readline(2**24), content.readline(2**24)
    if b"\t" not in header or b"\t" not in first:
        msg = "the reply is not a tab-separated table"
        raise DownloadError(msg)
    # gzip proves its own completeness. Plain text sent without a length shows a cut only in its last row.
    if not starts_with(path, GZIP_SIGNATURE):
        _, line_break, last = tail(path).rpartition(b"\n")
        if line_break and last and last.count(b"\t") < first.count(b"\t"):
            msg = "the table is truncated in its last row"
            raise TransientError(msg)
