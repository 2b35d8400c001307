"""`tl.validate`."""

import logging
from collections.abc import Sequence
from typing import Any, cast

from anndata import AnnData

from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.extract import check_folds, fitted_study
from aftnet_bio._results.schema import Validation
from aftnet_bio._validation.contenders import CLINICAL, NO_NETWORK, SHUFFLED_NETWORK
from aftnet_bio._validation.nested import nested_cv
from aftnet_bio._validation.performance import checked_horizons
from aftnet_bio._validation.verdicts import genes_verdict, network_verdict

_log = logging.getLogger(__name__)


def validate(
    adata: AnnData,
    *,
    n_folds: int = 5,
    horizons: Sequence[float] = (),
    compare_networks: bool = True,
    n_jobs: int = 1,
    scheduler: Any = None,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Measure performance by nested cross-validation, repeating all of `tl.fit` inside each outer fold.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_folds
        The number of outer folds, stratified by event.
    horizons
        Times at which to check calibration. By default those of 1, 3 and 5 years that the follow-up supports.
    compare_networks
        Also fit with no network and with a shuffled one, on the same folds. Covariates alone are always compared.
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
    None, or the copy. With the default key it sets `obs["aftnet_cv_risk"]` and `obs["aftnet_cv_risk_group"]`, each
    from the fold that did not see the patient, and `uns["aftnet"]["validation"]`.
    """
    target = slots.working_copy(adata, copy)
    study, _ = fitted_study(target, key)
    check_folds(n_folds, study.event)
    workers = Workers(n_jobs, scheduler)
    controls = [SHUFFLED_NETWORK, NO_NETWORK] * (compare_networks and study.adjacency.nnz > 0)
    controls += [CLINICAL] * (study.clinical.shape[1] > 0)
    result = nested_cv(study, workers, n_folds, checked_horizons(horizons), controls)
    comparisons = result["comparisons"].set_index("variant")
    result |= genes_verdict(comparisons, result["verdict"], imputed=bool(study.clinical.isna().any(axis=None)))
    if compare_networks:
        result |= network_verdict(comparisons)
    result["warnings"] = slots.announced(slots.convergence_warnings(result["n_unconverged"], "nested cross-validation"))
    for name in ("risk", "risk_group"):
        target.obs[f"{key}_cv_{name}"] = result["samples"][name].array
    slots.results(target, key)["validation"] = cast(Validation, result)
    _log.info("Nested cross-validation: C-index %.3f.", result["c_index"])
    return target if copy else None
