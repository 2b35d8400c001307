"""Ceilings on input size, set well above real use. Read them as `limits.NAME`, so that one assignment changes them."""

from data_adapters._errors import InputError

MAX_DECOMPRESSED_BYTES = 8 * 2**30
# Networks, gene sets, clinical tables and models are held in memory as text, so their ceiling is lower.
MAX_TEXT_BYTES = 512 * 2**20
MAX_MATRIX_CELLS = 1_000_000_000
MAX_ARCHIVE_MEMBERS = 100_000
MAX_NETWORK_EDGES = 20_000_000
MAX_XML_BYTES = 256 * 2**20
MAX_XML_DEPTH = 64
_FLOATS_PER_TEXT_CELL = 20


def check(count: int, limit: int, unit: str, name: str, remedy: str = "Give only the part that is needed.") -> None:
    """Refuse what is too large, before memory is taken for it."""
    if count > limit:
        raise InputError(f"{name} holds more than the limit of {limit:,} {unit}. {remedy}")


def check_size(size: int, limit: int, name: str) -> None:
    check(size, limit, "bytes once decompressed", name, "Check that it is the right file, or give only a part.")


def check_count(n_files: int, name: str) -> None:
    check(n_files, MAX_ARCHIVE_MEMBERS, "files", name)


def check_cells(n_rows: int, n_columns: int, name: str) -> None:
    check(n_rows * n_columns, MAX_MATRIX_CELLS, "cells", name, "Give only the samples and genes that are needed.")


def check_text_cells(count: int, name: str, unit: str = "cells of text", cells_each: int = 1) -> None:
    """Cells of text take many times the memory of floats, so their limit is lower. Some things cost several cells."""
    check(count, MAX_MATRIX_CELLS // _FLOATS_PER_TEXT_CELL // cells_each, unit, name)
