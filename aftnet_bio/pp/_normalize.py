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
    """
    target = working_copy(adata, copy)
    data_adapters.normalize(target, scale=scale, layer=layer)
    return target if copy else None
