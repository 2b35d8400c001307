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


def check_cells(n_rows: int, n_columns: int, name: str) -> None:
    """Refuse a matrix before memory is taken for it."""
    if n_rows * n_columns > MAX_MATRIX_CELLS:
        raise InputError(
            f"{name} holds more than the limit of {MAX_MATRIX_CELLS:,} cells. "
            "Give only the samples and genes that are needed."
        )


def max_text_cells() -> int:
    """Cells of text take many times the memory of floats, so their limit is lower."""
    return MAX_MATRIX_CELLS // _FLOATS_PER_TEXT_CELL


def check_text_cells(count: int, name: str) -> None:
    """Refuse a table of text that is too large."""
    if count > (limit := max_text_cells()):
        raise InputError(f"{name} holds more than the limit of {limit:,} cells of text. Give only what is needed.")
