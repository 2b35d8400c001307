"""Writing an .h5ad without a second copy of its matrix, and safely on a disk that fills."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData
from anndata.io import write_elem
from h5py import h5a, h5d, h5p, h5s, h5t

from aftnet_bio._report.folder.files import atomic
from data_adapters._shared.cohort import make_storable

_ROWS_PER_BLOCK, _ROOM = 64, 2**16
_TEXT = h5py.string_dtype()
_TEXT_ON_DISK, _TEXT_IN_MEMORY = h5t.py_create(_TEXT, logical=True), h5t.py_create(_TEXT)
_ONE_VALUE = h5s.create(h5s.SCALAR)
# Without the time of writing, the same results give the same bytes.
_UNDATED = h5p.create(h5p.DATASET_CREATE)
_UNDATED.set_obj_track_times(False)


def write_h5ad(adata: AnnData, path: Path) -> None:
    matrix = adata.X[:] if adata.isbacked else adata.X
    by_blocks = isinstance(matrix, np.ndarray)
    # A shell around the same arrays, so that the user's own columns stay as they are.
    shell = AnnData(
        None if by_blocks else matrix,
        obs=make_storable(adata.obs),
        var=make_storable(adata.var),
        # From anndata 0.13 on, X is also the layer None.
        layers={name: adata.layers[name] for name in filter(None, adata.layers)},
    )
    # HDF5 can crash the process when the disk fills. So all but the matrix is built in memory, and the matrix goes into
    # room that was taken beforehand.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_elem(file, "/", shell)
        file.pop("raw", None)  # an empty entry, which older versions of anndata cannot read
        for name in ("uns", "obsm", "varm", "obsp", "varp"):
            del file[name]
            _write_entry(file, name, dict(getattr(adata, name)))
    with atomic(path) as draft:
        with draft.open("wb") as stream:
            stream.write(image.getbuffer())
            stream.writelines([bytes(_ROOM)] * (2 + matrix.nbytes // _ROOM if by_blocks else 0))
        if by_blocks:
            with h5py.File(draft, "r+") as file:
                _write_matrix(file, matrix)


def _write_matrix(file: h5py.File, matrix: np.ndarray) -> None:
    """In blocks, as HDF5 would first copy the whole of a matrix that lies in memory by columns."""
    file.pop("X", None)
    stored = file.create_dataset("X", matrix.shape, matrix.dtype)
    _label(stored.id, "array")
    for start in range(0, len(matrix), _ROWS_PER_BLOCK):
        stored[start : start + _ROWS_PER_BLOCK] = matrix[start : start + _ROWS_PER_BLOCK]


def _write_entry(parent: h5py.Group, name: str, value: Any) -> None:
    """Results are hundreds of small entries, over which anndata takes a second. It still writes all unusual ones."""
    if type(value) is dict and _are_plain_names(value):
        _write_group(parent, name, value.items(), "dict", "0.1.0")
    elif _is_plain_table(value):
        index = value.index.name or "_index"
        columns = [(key, _cells(each)) for key, each in [(index, value.index), *value.items()]]
        group = _write_group(parent, name, columns, "dataframe", "0.2.0")
        group.attrs.update({"_index": index, "column-order": list(value.columns)})
    elif isinstance(value, str):
        _write_array(parent, name, np.array(value, _TEXT), "string")
    elif isinstance(value, int | float | np.bool_ | np.integer | np.floating):
        _write_array(parent, name, np.array(value), "numeric-scalar")
    elif type(value) is np.ndarray and value.dtype.kind in "biuf":
        _write_array(parent, name, value, "array")
    elif type(value) is np.ndarray and value.dtype == object and all(isinstance(cell, str) for cell in value.flat):
        _write_array(parent, name, value.astype(_TEXT), "string-array")
    elif type(value) is list and all(isinstance(cell, str) for cell in value):
        _write_entry(parent, name, np.array(value, object if value else float))
    elif type(value) is pd.Categorical:
        parts = [("codes", value.codes), ("categories", value.categories.to_numpy())]
        _write_group(parent, name, parts, "categorical", "0.2.0").attrs["ordered"] = value.ordered
    else:
        write_elem(parent, name, value)


def _are_plain_names(names: Iterable[Any]) -> bool:
    return all(isinstance(name, str) and name[:1].isalnum() and "/" not in name for name in names)


def _is_plain_table(value: Any) -> bool:
    if type(value) is not pd.DataFrame:
        return False
    names = [*value.columns, *([] if value.index.name is None else [value.index.name])]
    return _are_plain_names(names) and len(set(names)) == len(names)


def _cells(column: pd.Series | pd.Index) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _write_group(parent: h5py.Group, name: str, entries: Iterable[tuple[str, Any]], *encoding: str) -> h5py.Group:
    group = parent.create_group(name)
    _label(group.id, *encoding)
    for key, value in entries:
        _write_entry(group, key, value)
    return group


def _write_array(parent: h5py.Group, name: str, values: np.ndarray, encoding: str) -> None:
    kind, shape = h5t.py_create(values.dtype, logical=True), h5s.create_simple(values.shape)
    stored = h5d.create(parent.id, name.encode(), kind, shape, _UNDATED)
    stored.write(h5s.ALL, h5s.ALL, np.asarray(values, order="C"))
    _label(stored, encoding)


def _label(item: Any, encoding: str, version: str = "0.2.0") -> None:
    """Name the encoding, as anndata's specification of the format asks."""
    for key, text in ((b"encoding-type", encoding), (b"encoding-version", version)):
        h5a.create(item, key, _TEXT_ON_DISK, _ONE_VALUE).write(np.array(text, _TEXT), _TEXT_IN_MEMORY)
