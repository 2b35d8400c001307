"""`tl.stability`."""

import logging
from typing import Any, cast

from anndata import AnnData

from aftnet_bio._discovery.refits import MIN_PERMUTATIONS, N_HALF_SAMPLES
from aftnet_bio._discovery.stability import MAX_FALSE_SHARE, core_signature
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.evidence import stored_genes
from aftnet_bio._results.schema import Stability
from aftnet_bio._results.study import fitted_study, gene_column
from aftnet_bio._wording import counted

_log = logging.getLogger(__name__)


def stability(
    adata: AnnData,
    *,
    n_half_samples: int = N_HALF_SAMPLES,
    n_permutations: int = MIN_PERMUTATIONS,
    max_false_share: float = MAX_FALSE_SHARE,
    n_jobs: int = 1,
    scheduler: Any = None,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Find the core signature: the score's genes that chance does not explain. Also measure how steady each sign is.

    A core gene is associated with survival by itself or, where the network clearly predicts better, together with its
    neighbours. The core does not depend on the seed, unless the genes as a whole stand out only just.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_half_samples
        An even number of refits, each on half of the patients, with screening repeated.
    n_permutations
        The fewest permutations for the test that the genes stand out as a whole. Up to 4,999 are drawn where they are
        cheap.
    max_false_share
        The false discovery rate of the core.
    n_jobs
        Threads, or -1 for all cores. Results do not depend on it.
    scheduler
        A Dask scheduler's address, or a client, to run on instead.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. With the default key it sets `var["aftnet_stability"]` (the share of half-samples with the
    gene's commoner sign), `var["aftnet_core"]` and `uns["aftnet"]["stability"]`.

    References
    ----------
    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289-300.

    Goeman et al. (2004), Bioinformatics 20, 93-99.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.stability(adata)
    >>> core = aft.get.genes(adata).query("core")
    """
    target = slots.working_copy(adata, copy)
    study, recipes = fitted_study(target, key)
    with one_blas_thread():
        found = core_signature(
            study,
            Workers(n_jobs, scheduler),
            recipes,
            gene_column(target, study, key, "coefficient"),
            stored_genes(target, key),
            n_half_samples=n_half_samples,
            n_permutations=n_permutations,
            max_false_share=max_false_share,
        )
    target.var[f"{key}_stability"], target.var[f"{key}_core"] = map(study.by_given_gene, (found.shares, found.core))
    warnings = slots.announced(slots.convergence_warnings(found.summary["n_unconverged"], "stability selection"))
    slots.store(target, key, "stability", stability=cast(Stability, found.summary | {"warnings": warnings}))
    _log.info("The core signature has %s.", counted(found.summary["n_core"], "gene"))
    return target if copy else None
