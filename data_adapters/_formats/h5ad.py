"""AnnData files: reading them within limits, and making tables fit to be written into one."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd
from h5py import h5d, h5g, h5l, h5o, h5t
from scipy import sparse

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.names import make_unique, names_gene
from data_adapters._files.record import Record
from data_adapters._files.text import naming_damage, starts_with
from data_adapters._files.typed import as_text, levels_of
from data_adapters._formats.expression import Expression
from data_adapters._genes import known_share

if TYPE_CHECKING:
    from anndata import AnnData

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BYTES_PER_STRING = 64


def is_h5ad(path: Path) -> bool:
    """Whether a file is in HDF5, the container of .h5ad."""
    return starts_with(path, _SIGNATURE)


def make_storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy that `write_h5ad` accepts: distinct names without "/", and text or mixed columns as categories."""
    names = [str(name).replace("/", "_").replace("\0", "") for name in frame.columns]
    stored = frame.set_axis(make_unique("unnamed" if name in ("", ".", "_index") else name for name in names), axis=1)
    columns = {}
    for name, column in stored.items():
        column = column.infer_objects() if column.dtype == object else column
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        if is_category and column.cat.categories.inferred_type == "string":
            columns[name] = column.cat.rename_categories(column.cat.categories.astype(object)).array
        elif pd.api.types.is_numeric_dtype(column) or (is_category and column.cat.categories.dtype != object):
            columns[name] = column.array
        else:
            texts = [None if pd.isna(value) is True else str(value) for value in column]
            columns[name] = pd.Categorical(texts, pd.Index(sorted(set(texts) - {None}), dtype=object))  # type: ignore[type-var]
    return pd.DataFrame(columns, index=frame.index)


def _stored_bytes(group: h5g.GroupID, name: str, seen: set[h5g.GroupID]) -> int:
    """The memory that reading a group would take. A small file can declare arrays of any size."""
    total = 0
    for key in group:
        item: Any = h5o.open(group, key) if group.links.get_info(key).type == h5l.TYPE_HARD else None
        plan = item.get_create_plist() if isinstance(item, h5d.DatasetID) else None
        if isinstance(item, h5g.GroupID) and item not in seen:
            seen.add(item)
            total += _stored_bytes(item, name, seen)
        elif plan and not plan.get_external_count() and plan.get_layout() != h5d.VIRTUAL:
            total += math.prod(item.shape or ()) * (_BYTES_PER_STRING if item.dtype == object else item.dtype.itemsize)
        elif not isinstance(item, h5t.TypeID):
            raise InputError(f"{name} links to data elsewhere ({key.decode()!r}). Write it again with write_h5ad.")
    return total


@contextmanager
def _within_limits(path: Path) -> Iterator[h5py.File]:
    # h5py and anndata raise a dozen types for a malformed file.
    with naming_damage(path.name, Exception, remedy="If it is an AnnData, write it again."), h5py.File(path) as file:
        size = _stored_bytes(file["/"].id, path.name, set())
        if "X" not in file:
            raise InputError(f"{path.name} has no matrix X. Put the expression values there and write it again.")
        matrix = file["X"]
        shape = matrix.shape if isinstance(matrix, h5py.Dataset) else matrix.attrs.get("shape", (0, 0))
        limits.check_cells(int(shape[0]), int(shape[1]), path.name)
        limits.check_size(size, limits.MAX_DECOMPRESSED_BYTES, path.name)
        yield file


def has_record(path: Path) -> bool:
    """Whether a file has an entry `uns["cohort"]`, without reading its matrix."""
    with _within_limits(path) as file:
        return "uns/cohort/format" in file


def load_h5ad(path: Path) -> "AnnData":
    """Read a file into memory, with X as dense floats."""
    from anndata import read_h5ad

    with _within_limits(path):
        adata = read_h5ad(path)
        limits.check_cells(adata.n_obs, adata.n_vars, path.name)
        matrix = adata.X
        if sparse.issparse(matrix):
            # Indices out of range would make `toarray` write outside its array.
            matrix.check_format(full_check=True)
            matrix = matrix.astype(np.float64).toarray()
        adata.X = np.asarray(matrix, dtype=np.float64)
    return adata


def to_expression(adata: "AnnData", name: str, orientation: str | None) -> Expression:
    """Take the matrix and annotations of an AnnData."""
    if not adata.n_obs or not adata.n_vars:
        raise InputError(f"{name} holds no expression values. Check that it is the right file.")
    if orientation is None:
        in_rows = known_share(adata.obs_names[:1000]) > 0.5 and known_share(adata.var_names[:1000]) < 0.1
    else:
        in_rows = orientation == "genes-in-rows"
    samples, genes = (adata.var, adata.obs) if in_rows else (adata.obs, adata.var)
    values, record = np.asarray(adata.X), Record.from_uns(adata.uns)
    return Expression(
        name=name,
        format="h5ad",
        values=values.T if in_rows else values,
        samples=[str(sample).strip() for sample in samples.index],
        features=[str(gene).strip() for gene in genes.index],
        other_ids=as_text(genes[[column for column in genes if names_gene(column)]], name).T.tolist(),
        annotations=pd.DataFrame(as_text(samples, name), columns=samples.columns, dtype=object),
        levels=levels_of(samples),
        orientation="genes in rows" if in_rows else "genes in columns",
        scale="log" if "log1p" in adata.uns or (record and record.scale != "unknown") else None,
    )
