"""Parquet files, and data sets that are a folder of parts."""

import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._files.text import expansion_limit, naming_damage, starts_with
from data_adapters._files.typed import with_ids

# As Spark, Arrow, Dask and DuckDB name them.
_PART = re.compile(r"(part[-._]?\d.*|[\da-f]{32}-\d+|data_\d+)\.parquet")


def is_parquet(path: Path) -> bool:
    """Whether a file starts as Parquet does. PAR1 is also an alias of a gene, but no text goes on in binary."""
    return starts_with(path, rb"PAR1[\x00-\x08\x15-\x1f]")


def data_set_of(path: Path) -> Path:
    """The folder that a file is a part of, above any folders such as `site=A`. Or else the file itself."""
    return next(folder for folder in path.parents if "=" not in folder.name) if _PART.fullmatch(path.name) else path


def read_parquet(parts: list[Path], root: Path, record: Record) -> pd.DataFrame:
    """Return the table of a file, or of the parts below the folder `root`."""
    from pyarrow import dataset

    name, files = root.name, list(map(str, parts))
    with naming_damage(name, pa.ArrowException, ValueError, LookupError, TypeError, AttributeError, SyntaxError):
        stored = dataset.dataset(files, format="parquet", partitioning="hive", partition_base_dir=str(root))
        if len({frozenset(part.physical_schema.names) for part in stored.get_fragments()}) > 1:
            raise InputError(f"The parts of {name} have different columns. Join them into one table.")
        limits.check_cells(stored.count_rows(), len(stored.schema), name)
        size = sum(group.total_byte_size for part in stored.get_fragments() for group in part.row_groups)
        limits.check_size(size, sum(map(expansion_limit, parts)), name)
        skipped = [field.name for field in stored.schema if re.search("list|struct|map|binary", str(field.type))]
        # Text stays in its dictionary, so that a long word is held once however many cells repeat it.
        texts = [field.name for field in stored.schema if field.type in (pa.string(), pa.large_string())]
        form = dataset.ParquetFileFormat(read_options={"dictionary_columns": texts})
        stored = dataset.dataset(files, format=form, partitioning="hive", partition_base_dir=str(root))
        table = stored.to_table([column for column in stored.schema.names if column not in skipped])
        table.validate(full=True)
        frame = with_ids(table.to_pandas())
    if skipped:
        record.note(f"Columns of {name} that hold lists or bytes, and were not read: {listing(skipped)}.")
    plain = frame.columns.intersection(texts)
    return frame.astype(dict.fromkeys(plain, object)) if len(plain) else frame
