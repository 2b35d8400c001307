"""Opening what a run stored."""

import json
import os
from pathlib import Path
from typing import Any

from anndata import AnnData

from aftnet_bio._model import json_format
from aftnet_bio._results import slots
from aftnet_bio._results.study import check_data
from data_adapters import InputError
from data_adapters._shared.cohort import load_h5ad
from data_adapters._shared.files import check_whole
from data_adapters._shared.options import either, option


def read_model(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read and check a model file.

    Parameters
    ----------
    path
        A model.json, or the folder of a run.

    Returns
    -------
    Its content, as `get.model` gives it and `tl.predict` takes it.

    Examples
    --------
    >>> import json
    >>> from pathlib import Path
    >>> _ = Path("model.json").write_text(json.dumps(aft.get.model(aft.example())))
    >>> model = aft.read_model("model.json")
    """
    return json.loads(json_format.to_json(json_format.read_model(Path(path))))


def read_results(path: str | os.PathLike[str], *, key: str = slots.KEY, check: bool = True) -> AnnData:
    """Open the results of a run, and check that they still belong to the data stored with them.

    Parameters
    ----------
    path
        The folder of a run, or an .h5ad with results.
    key
        The `key_added` of `tl.fit`.
    check
        Refuse results whose data have changed since the fit. The steps of `tl` and `write_results` do so in any case.

    Returns
    -------
    The training cohort, ready for `get`, `pl` and the later steps of `tl`.

    Examples
    --------
    >>> adata = aft.datasets.simulate()
    >>> aft.pp.network(adata, "none")
    >>> aft.tl.fit(adata)
    >>> adata.write_h5ad("analysis.h5ad")
    >>> genes = aft.get.genes(aft.read_results("analysis.h5ad"))
    """
    source = Path(path).expanduser()
    stored = source / "cohort.h5ad" if source.is_dir() else source
    writer = either(python="aft.write_results", command="`aftnet run`")
    check_whole(stored.parent)
    if not stored.is_file():
        raise InputError(f"{stored} does not exist. Give the folder that {writer} wrote, or its cohort.h5ad.")
    adata = load_h5ad(stored)
    if key not in slots.result_keys(adata):
        fitter = either(python="aft.tl.fit", command="`aftnet run`")
        raise InputError(
            f"{stored} holds no fitted model under {key!r}. Fit one with {fitter}, or give {option('key')}."
        )
    if check:
        check_data(adata, key)
    return adata
