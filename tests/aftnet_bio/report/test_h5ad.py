"""Our writer of .h5ad against anndata's own."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from aftnet_bio._report.folder.h5ad import write_h5ad

USERS_OWN = {
    "numbers": {"flag": np.True_, "plain": False, "small": np.float32(0.1), "count": np.uint8(3), "gap": np.nan},
    "texts": {"empty": "", "遺伝子": np.str_("Łódź"), "list": ["a", "b"], "none": np.array([], dtype=object)},
    "lists": {"empty": [], "blank": ["", np.str_("é")], "numbers": [1, 2]},
    "levels": {"ordered": pd.Categorical([2, 1], ordered=True), "none": pd.Categorical([None], pd.Index([], object))},
    "arrays": {"turned": np.arange(6.0).reshape(2, 3).T, "none": np.empty((0, 2)), "sparse": sparse.eye(2).tocsr()},
    "_odd names": {".hidden": 1, "nothing": None, "empty": {}},
    "typed": pd.DataFrame({"group": pd.Categorical(["a", None]), "count": pd.array([1, None])}),
    "named": pd.DataFrame({"x": [1.0]}, pd.Index(["a"], name="gene", dtype=object)),
    "no columns": pd.DataFrame(index=range(2)),
}


def content(path):
    found = {}

    def add(name, item):
        found[name] = [{key: np.asarray(value).tolist() for key, value in item.attrs.items()}]
        if isinstance(item, h5py.Dataset):
            found[name] += [item.shape, item.dtype, item.dtype.metadata, repr(np.asarray(item[()]).tolist())]

    with h5py.File(path) as file:
        file["uns"].visititems(add)
    return found


def test_results_and_a_users_own_entries_are_stored_as_anndata_stores_them(weak, tmp_path):
    adata = weak.copy()
    adata.uns |= USERS_OWN
    write_h5ad(adata, tmp_path / "ours.h5ad")
    adata.write_h5ad(tmp_path / "theirs.h5ad")
    ours = content(tmp_path / "ours.h5ad")
    assert len(ours) > 200
    assert ours == content(tmp_path / "theirs.h5ad")


def test_an_entry_that_cannot_be_stored_is_an_error_and_leaves_no_file(tmp_path):
    with pytest.raises(TypeError):
        write_h5ad(anndata.AnnData(np.eye(2), uns={"mixed": np.array(["a", 1], dtype=object)}), tmp_path / "a.h5ad")
    assert not list(tmp_path.iterdir())
