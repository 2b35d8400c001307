"""Parquet files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.arrow_text import CELLS_PER_BATCH, TypedTable
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._files.text import check_size, expansion_limit, naming_damage

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def is_parquet(path: Path) -> bool:
    """Whether a file starts as Parquet does. PAR1 is also an alias of a gene, but no text goes on in binary."""
    with naming_damage(path.name), path.open("rb") as stream:
        return re.match(rb"PAR1[\x00-\x08\x15-\x1f]", stream.read(5)) is not None


@contextmanager
def _naming_faults(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{name} is a truncated or damaged Parquet file ({error}). Save it again.") from error


def _plain(column: pa.Array) -> pa.Array:
    column.validate(full=True)
    if pa.types.is_duration(column.type):
        days = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "D")
        return pa.array([f"{day} days" if day == day else None for day in days])
    return column


def read_parquet(path: Path, record: Record) -> TypedTable:
    """Return the file's table, with the index that pandas stored as its first columns."""
    from pyarrow import parquet

    name = path.name
    with _naming_faults(name):
        with parquet.ParquetFile(path) as file:
            metadata, schema = file.metadata, file.schema_arrow
        limits.check_cells(metadata.num_rows, metadata.num_columns, name)
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        check_size(size, expansion_limit(path), name)
        index = [
            column for column in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(column, str)
        ]
        names, types = schema.names, schema.types
    is_cell = [not (pa.types.is_nested(kind) or pa.types.is_binary(kind)) for kind in types]
    if skipped := [label for label, keep in zip(names, is_cell, strict=True) if not keep]:
        record.note(f"Columns of {name} that hold lists or bytes, and were not read: {listing(skipped)}.")
    order = sorted((j for j, keep in enumerate(is_cell) if keep), key=lambda j: names[j] not in index)
    # Text stays in its dictionary until its full size is known.
    texts = [names[j] for j in order if pa.types.is_string(types[j]) or pa.types.is_large_string(types[j])]

    def batches() -> Iterator[list[pa.Array]]:
        with _naming_faults(name), parquet.ParquetFile(path, read_dictionary=texts) as file:
            for batch in file.iter_batches(CELLS_PER_BATCH // len(names) + 1, use_threads=False):
                yield [_plain(batch.column(j)) for j in order]

    return TypedTable("", [_UNNAMED_INDEX.sub("", names[j]) for j in order], batches() if order else [])
