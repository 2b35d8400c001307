"""Single files: tables that stay text in a spreadsheet, strict JSON, and atomic replacement."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aftnet_bio._json_types import json_ready
from aftnet_bio._report.folder.staging import read_manifest
from data_adapters import InputError
from data_adapters._shared.files import flush

_OTHER_FORMATS = {".csv", ".gz", ".h5ad", ".json", ".tsv", ".txt", ".xls", ".xlsx"}
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a TSV. Text that a spreadsheet would run as a formula gets a leading apostrophe; numbers are untouched."""
    cells = np.empty(table.shape, dtype=object)
    for position, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            cells[:, position] = np.fromiter(map(_as_text, column.tolist()), object)
        else:  # Python writes the same digits as NumPy in half the time, but more of them for single precision
            cells[:, position] = column.to_numpy(dtype=object) if column.dtype != np.float32 else list(column.array)
    safe = pd.DataFrame(cells, columns=table.columns, dtype=object)
    safe.to_csv(path, sep="\t", index=False, lineterminator="\n", encoding="utf-8", na_rep="NA")


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A bare carriage return would end the row, as csv quotes only the line ending in use.
    cell = cell.replace("\r", " ")
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_START) else cell


def write_json(content: Any, path: Path) -> None:
    """Write JSON that any language can read: what is undefined or infinite becomes null."""
    text = json.dumps(json_ready(content), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def check_replaceable(
    path: Path, *, suffixes: tuple[str, ...], overwrite: bool, is_ours: Callable[[Path], bool]
) -> None:
    """Refuse an output path that holds the user's own file, or an earlier result without `overwrite`."""
    if path.suffix.lower() in _OTHER_FORMATS - set(suffixes):
        raise InputError(f"This command does not write {path.suffix} files. End the name after --out in {suffixes[0]}.")
    if not os.path.lexists(path):
        return
    if path.name in read_manifest(path.parent):
        raise InputError(f"{path} is part of a run, which would be spoilt. Choose another name with --out.")
    if not path.is_file() or not is_ours(path):
        raise InputError(f"{path} exists and is not as this command writes it. Choose another name with --out.")
    if not overwrite:
        raise InputError(f"{path} holds an earlier result. Add --overwrite to replace it, or choose another --out.")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a draft path that takes the place of `path` only once it is written whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".aftnet-", dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        yield draft
        flush(draft)
        draft.replace(path)


def check_table_replaceable(path: Path, columns: Iterable[str], *, overwrite: bool) -> None:
    """As `check_replaceable`, where an earlier result is a table with exactly these columns."""
    header = ("\t".join(columns) + "\n").encode()

    def has_header(existing: Path) -> bool:
        with existing.open("rb") as stream:
            return stream.read(len(header)) == header

    check_replaceable(path, suffixes=(".tsv", ".txt"), overwrite=overwrite, is_ours=has_header)


def replace_table(table: pd.DataFrame, path: Path) -> None:
    with atomic(path) as draft:
        write_table(table, draft)
