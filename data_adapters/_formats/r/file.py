"""Tell an R file by its first bytes, and name the ways in which it can be unreadable."""

import re
from pathlib import Path

import pandas as pd

from data_adapters._files.record import Record
from data_adapters._files.text import BLOCK, naming_damage, open_bytes

# An .RData file has one line before what an .rds file holds: the form, binary or text, and its version.
_START = re.compile(rb"(RD[XA][23]\r?\n)?(?=X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n)")
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, AssertionError, ArithmeticError, NameError)


def is_r_file(path: Path) -> bool:
    """Whether a file is from `saveRDS` or `save`, whatever its name and compression."""
    with open_bytes(path, path.name) as content:
        return bool(_START.match(content.read(40)))


def read_r_file(path: Path, record: Record) -> list[tuple[str, pd.DataFrame, str]]:
    """Return the label, content and role of each table in a file."""
    # rdata imports xarray, which other readings need not wait for.
    from data_adapters._formats.r.objects import parse
    from data_adapters._formats.r.tables import find_tables

    content = bytearray()
    with open_bytes(path, path.name) as stream:
        while block := stream.read(BLOCK):
            content += block
    start = match.end() if (match := _START.match(content)) else 0
    remedy = "If it has an object that cannot be read, save only the matrix and the data frame, with saveRDS."
    with naming_damage(f"{path.name}, a binary file of R,", *_DAMAGE, RuntimeError, remedy=remedy):
        return find_tables(parse(memoryview(content)[start:], path.name), record)
