"""Typed columns written as tab-separated text, so that binary tables are read by the same rules as all others."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from data_adapters._files import limits
from data_adapters._files.text import check_size

CELLS_PER_BATCH = 2**21


@dataclass
class TypedTable:
    """A table out of a binary file. `label` is its name there, and `role` what the format says that it holds."""

    label: str
    header: Sequence[str]
    batches: Iterable[Sequence[pa.Array]]
    role: Literal["values", "samples", "probes"] | None = None


def in_batches(columns: Sequence[pa.Array]) -> Iterator[list[pa.Array]]:
    step = CELLS_PER_BATCH // len(columns) + 1
    return ([column.slice(start, step) for column in columns] for start in range(0, len(columns[0]), step))


def _text_bytes(column: pa.Array) -> int:
    """Each cell of a factor gets its own copy of its level, however long that is."""
    if not pa.types.is_dictionary(column.type) or not pa.types.is_string(column.type.value_type):
        return 0
    return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0


def write_table(table: TypedTable, path: Path, name: str, spent: int) -> int:
    """Write a table of the file `name`, and return its size added to the bytes already `spent`."""
    options = csv.WriteOptions(include_header=False, delimiter="\t", batch_size=2**14)
    with path.open("wb") as stream:
        stream.write(("\t".join('"' + label.replace('"', '""') + '"' for label in table.header) + "\n").encode())
        for columns in table.batches:
            check_size(sum(map(_text_bytes, columns)), limits.MAX_TEXT_BYTES, f"The text in {name}")
            csv.write_csv(pa.record_batch(list(columns), names=[""] * len(columns)), stream, options)
            check_size(spent + stream.tell(), limits.MAX_DECOMPRESSED_BYTES, name)
        return spent + stream.tell()
