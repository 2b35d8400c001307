"""The lines of GEO's text formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.text import BLOCK, open_text, read_line

_BYTES_PER_CELL = 64


class SoftLines:
    """The non-empty lines of a file. Only line feeds end them, since free text can hold a bare carriage return."""

    def __init__(self, stream: IO[str], name: str) -> None:
        self.name = name
        self._stream = stream
        self._held = 0

    def __iter__(self) -> Iterator[str]:
        while line := read_line(self._stream, self.name):
            if line.isspace():
                self.hold(line)
            else:
                yield line.rstrip("\r\n").replace("\r", " ")

    def hold(self, line: str) -> None:
        """Count a line that is not part of a table against the limit for text."""
        self._held += len(line) + _BYTES_PER_CELL * (line.count("\t") + 1)
        limits.check_size(self._held, limits.MAX_TEXT_BYTES, f"The metadata of {self.name}")

    def until(self, end: str) -> Iterator[str]:
        """Yield the lines before a mark such as `!sample_table_end`, which must come."""
        for line in self:
            if line[:40].lstrip('" ').lower().startswith(end):
                return
            yield line
        raise InputError(f"{self.name} is truncated: it ends before {end}. Download it again.")

    def blocks_until(self, end: str) -> Iterator[str]:
        """Like `until`, in blocks of many lines."""
        lines, size = [], 0
        for line in self.until(end):
            lines.append(line)
            size += len(line)
            if size > BLOCK:
                yield "\n".join(lines) + "\n"
                lines, size = [], 0
        yield "\n".join(lines) + "\n"


@contextmanager
def open_soft(path: Path) -> Iterator[SoftLines]:
    """Open a series matrix or SOFT file."""
    with open_text(path, path.name, keep_returns=True) as stream:
        yield SoftLines(stream, path.name)
