"""The genes of a given score."""

import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.scores import genes_of, given_scores
from data_adapters import InputError


def score_genes(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return the genes of a given score, with each one's `weight` (positive for risk) and its `share_of_weight`.

    With several genes, each also has its own unadjusted `hazard_ratio` per standard deviation, pooled as in
    `get.genes`, and for each cohort `measured_in_NAME` and `hazard_ratio_in_NAME`.

    Parameters
    ----------
    adata
        A cohort after `tl.evaluate_score`.
    key
        Its `key_added`.

    Examples
    --------
    >>> adata = aft.datasets.breast("GSE4335")
    >>> aft.tl.evaluate_score(adata, {"MKI67": 1, "BCL2": -1})
    >>> aft.get.score_genes(adata)["share_of_weight"].tolist()
    [0.5, 0.5]
    """
    if not (scores := given_scores(slots.evaluation(adata, key))):
        raise InputError(f"uns[{key!r}] holds a fit, and no given score. Use aft.get.genes or aft.get.coefficients.")
    return genes_of(scores[0])
