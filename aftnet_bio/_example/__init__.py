"""The small analysis that the docstrings' examples share."""

from functools import cache

from anndata import AnnData

from aftnet_bio import datasets, pp, tl

_SETS = ("G2M_CHECKPOINT", "ESTROGEN_RESPONSE_EARLY", "HYPOXIA", "COMPLEMENT")


def example() -> AnnData:
    """Return a small finished analysis, to try the functions of `tl`, `get` and `pl` on.

    It trains on GSE4335 and tests on GSE1992, adjusted for age. To be quick, it keeps only the genes of four Hallmarks
    that concern breast cancer, so it is no study in its own right. It is computed once, and each call gives a copy.

    Returns
    -------
    The training cohort, after every step of `aftnet run`.

    Examples
    --------
    >>> adata = aft.example()
    >>> adata.n_obs
    115
    """
    return _analysis().copy()


@cache
def _analysis() -> AnnData:
    hallmarks, whole, test = datasets.gene_sets("hallmark"), datasets.breast("GSE4335"), datasets.breast("GSE1992")
    genes = {gene for name in _SETS for gene in hallmarks[f"HALLMARK_{name}"]}
    adata = whole[:, whole.var_names.isin(genes) & whole.var_names.isin(test.var_names)].copy()
    pp.network(adata, "string")
    tl.fit(adata, adjust=["age"])
    tl.panel(adata, 10)
    tl.activity(adata, hallmarks)
    tl.evaluate(adata, test)
    tl.validate(adata)
    tl.stability(adata)
    tl.enrich(adata, hallmarks, n_permutations=19)
    tl.compare(adata)
    return adata
