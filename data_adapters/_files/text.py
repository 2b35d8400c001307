"""Bytes to text: decompression, encodings, and naming what arrived in place of data."""

import bz2
import codecs
import errno
import gzip
import io
import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.dialect import stated
from data_adapters._spelling import option

BLOCK = 2**20
ZIP_SIGNATURE = b"PK\x03\x04"
_MAX_LINE = 64 * 2**20
_MAX_LAYERS = 3
_MAX_RATIO = 200
_FREE_EXPANSION = 128 * 2**20
_HEAD = 2**16
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_DECOMPRESSORS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_HTML = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*|<!--(?:(?!-->).)*-->\s*)*<(?:!doctype\s+html|html|head|body|script|meta)\b", re.I | re.S
)
_HTML_PAGE, _LFS_POINTER = "an HTML page", "a Git LFS pointer"
_REMEDIES = {
    _HTML_PAGE: "It is probably an error, login or preview page. Download the file itself again.",
    _LFS_POINTER: "Fetch the file with `git lfs pull`, or by its download link.",
}
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, UnicodeError)
# GEO mixes both within one file, so each byte that is not UTF-8 stands for its letter in Windows-1252.
AS_WINDOWS_1252 = "aftnet-windows-1252"
WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(0x80, 0x100)}
codecs.register_error(AS_WINDOWS_1252, lambda error: (WINDOWS_1252[error.object[error.start]], error.start + 1))  # type: ignore[attr-defined, index]


class _Bounded(io.RawIOBase):
    """A stream that refuses to yield more than `limit` bytes."""

    def __init__(self, stream: IO[bytes], name: str, limit: int) -> None:
        self._stream, self._name, self._limit, self._count = stream, name, limit, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._count

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        self._count += len(data)
        limits.check_size(self._count, self._limit, self._name)
        buffer[: len(data)] = data
        return len(data)


def expansion_limit(source: Path | bytes) -> int:
    """What a file may decompress to. Real tables shrink up to about 50-fold, and made-up ones 1000-fold."""
    size = len(source) if isinstance(source, bytes) else source.stat().st_size
    return min(limits.MAX_DECOMPRESSED_BYTES, max(_FREE_EXPANSION, _MAX_RATIO * size))


@contextmanager
def naming_damage(name: str, *faults: type[Exception], remedy: str = "Download or save it again.") -> Iterator[None]:
    """Turn the errors of file systems and decompressors, and a parser's own `faults`, into one that names the file."""
    faults = (*_DAMAGE, OSError, *faults)
    try:
        yield
    except InputError:
        raise
    except faults as error:
        if isinstance(error, OSError) and error.errno is not None:
            remedy = "Free some space in TMPDIR" if error.errno == errno.ENOSPC else "Check its path and permissions"
            raise InputError(f"Cannot read {name}: {error.strerror}. {remedy}.") from error
        raise InputError(f"{name} is truncated or damaged ({str(error)[:200]}). {remedy}") from error


def starts_with(path: Path, signature: bytes) -> bool:
    """Whether a file's first bytes fit a regular expression. A format is never told from the name."""
    with naming_damage(path.name), path.open("rb") as stream:
        return re.match(signature, stream.read(8)) is not None


def is_clutter(member: str) -> bool:
    """Whether a path inside a folder or archive is hidden, or left there by an operating system or a spreadsheet."""
    parts = PurePosixPath(member).parts
    return any(part != ".." and (part.startswith((".", "~$")) or part == "__MACOSX") for part in parts)


def open_zip_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> IO[bytes]:
    """Open one member, naming encryption and unknown compression methods."""
    try:
        return archive.open(member)
    except RuntimeError as error:
        raise InputError(f"{name} is encrypted or packed in an unsupported way. Unpack it first.") from error


def _only_member(stream: IO[bytes], name: str, stack: ExitStack) -> IO[bytes]:
    archive = stack.enter_context(zipfile.ZipFile(stream))
    members = [member for member in archive.infolist() if not member.is_dir() and not is_clutter(member.filename)]
    if len(members) != 1:
        raise InputError(f"{name} holds {len(members)} files where one was expected. Unpack it and give one of them.")
    return open_zip_member(archive, members[0], name)


@contextmanager
def open_bytes(source: Path | bytes, name: str, limit: int | None = None) -> Iterator[io.BufferedReader]:
    """Open the decompressed content of a file. The compression is told from the content, never from the name."""
    with naming_damage(name), ExitStack() as stack:
        stream: IO[bytes] = io.BytesIO(source) if isinstance(source, bytes) else stack.enter_context(source.open("rb"))
        limit = min(limit or limits.MAX_DECOMPRESSED_BYTES, expansion_limit(source))
        is_zip = stream.read(4) == ZIP_SIGNATURE
        stream.seek(0)
        if is_zip:
            stream = stack.enter_context(_only_member(stream, name, stack))
        # Browsers and proxies sometimes compress a compressed file again.
        for _ in range(_MAX_LAYERS):
            content: io.BufferedReader = io.BufferedReader(_Bounded(stream, name, limit), _HEAD)
            head = content.peek(_HEAD)
            decompress = next((opener for magic, opener in _DECOMPRESSORS.items() if head.startswith(magic)), None)
            if decompress is None:
                break
            stream = stack.enter_context(decompress(content))
        yield content


def stand_in(head: bytes) -> str | None:
    """Name what a failed download left behind, if these are its first bytes."""
    start = head.decode(json.detect_encoding(head), "replace")
    if start.startswith("version https://git-lfs"):
        return _LFS_POINTER
    return _HTML_PAGE if _HTML.match(start) else None


@contextmanager
def open_text(
    source: Path | bytes, name: str, *, limit: int | None = None, keep_returns: bool = False
) -> Iterator[IO[str]]:
    """Open a file as text. With `keep_returns`, a bare carriage return does not end a line."""
    with open_bytes(source, name, limit) as content:
        head = content.peek(_HEAD)
        # Despite its module, this only looks at the byte order mark and the width of the first character.
        shown = json.detect_encoding(head)
        given = stated("encoding") if shown == "utf-8" else None
        start = head.decode(shown, "replace")
        if found := stand_in(head):
            raise InputError(f"{name} is {found}, not the data. {_REMEDIES[found]}")
        if "\0" in start:
            raise InputError(f"{name} is a binary file of a kind that cannot be read. Save it as tab-separated text.")
        errors = AS_WINDOWS_1252 if shown.startswith("utf-8") and not given else "strict"
        try:
            yield io.TextIOWrapper(content, given or shown, errors, "\n" if keep_returns and "\n" in start else None)
        except UnicodeError as error:
            raise InputError(
                f"{name} is damaged, or is not in {given or shown}. Check {option('encoding')}."
            ) from error


def read_line(stream: IO[str], name: str) -> str:
    """Read to the end of the line, refusing one so long that the file cannot be a table."""
    line = stream.readline(_MAX_LINE)
    if len(line) == _MAX_LINE:
        raise InputError(f"{name} has a line beyond the limit of {_MAX_LINE:,} characters. Check that it is a table.")
    return line


def iter_blocks(stream: IO[str], name: str) -> Iterator[str]:
    """Yield text in blocks of whole lines."""
    while block := stream.read(BLOCK):
        yield block + read_line(stream, name)


def read_text(source: Path | bytes, name: str | None = None) -> str:
    """Return the whole text of a file or of its content, decompressed and decoded, with line feeds as endings."""
    name = name or ("the file" if isinstance(source, bytes) else source.name)
    with open_text(source, name, limit=limits.MAX_TEXT_BYTES) as stream:
        return "".join(iter(lambda: stream.read(BLOCK), ""))
