"""Let a DataFrame stand in for a file, so that both are read by the same rules."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import pandas as pd
from anndata import AnnData

from data_adapters._errors import InputError

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@contextmanager
def as_file(source: Source, name: str) -> Iterator[str]:
    """Yield a path or accession as it is, and a DataFrame as a temporary file of this name."""
    if isinstance(source, pd.DataFrame):
        is_numbered = source.index.name is None and source.index.equals(pd.RangeIndex(len(source)))
        with TemporaryDirectory(prefix="aftnet-") as scratch:
            source.to_csv(path := Path(scratch, name), sep="\t", index=not is_numbered)
            yield str(path)
    elif isinstance(source, str | os.PathLike):
        yield os.fspath(source)
    elif isinstance(source, AnnData):
        raise InputError(
            "An AnnData cannot be read from memory. Save it with write_h5ad and give the path, "
            "or give its tables: read(adata.to_df(), clinical=adata.obs)."
        )
    else:
        raise InputError(f"Give a path, an accession or a DataFrame, not an object of type {type(source).__name__}.")
