"""`pp.normalize`."""

from anndata import AnnData

import data_adapters
from aftnet_bio._results.slots import working_copy


def normalize(
    adata: AnnData, *, scale: str | None = None, layer: str | None = None, copy: bool = False
) -> AnnData | None:
    """Bring expression to a log-like scale, at most once. A cohort from `data_adapters.read` is left as it is.

    Parameters
    ----------
    adata
        Samples by genes.
    scale
        "counts", "linear", "log" or "zscore". By default it is detected.
    layer
        Transform this layer instead of `X`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `X` or the layer, and `uns["cohort"]`.

    Examples
    --------
    >>> import numpy as np
    >>> from anndata import AnnData
    >>> adata = AnnData(np.array([[0.0, 1023.0], [3.0, 255.0]]))
    >>> aft.pp.normalize(adata, scale="linear")
    >>> adata.X.round(3).tolist()
    [[0.0, 10.0], [2.0, 8.0]]
    """
    target = working_copy(adata, copy)
    data_adapters.normalize(target, scale=scale, layer=layer)
    return target if copy else None
