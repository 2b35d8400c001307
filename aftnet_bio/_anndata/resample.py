"""`tl.validate` and `tl.stability`."""

import logging
from collections.abc import Sequence
from typing import Any

from anndata import AnnData

from aftnet_bio._anndata import slots
from aftnet_bio._anndata.extract import check_folds, fitted_study
from aftnet_bio._evaluation.performance import checked_horizons
from aftnet_bio._resampling.nested import nested_cv
from aftnet_bio._resampling.refits import MIN_PERMUTATIONS, N_HALF_SAMPLES
from aftnet_bio._resampling.stability import MAX_FALSE_SHARE, sign_stability
from aftnet_bio._resampling.workers import Workers
from aftnet_bio._wording import counted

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
    result = nested_cv(study, workers, n_folds, checked_horizons(horizons), compare=compare_networks)
    result["warnings"] = slots.announced(slots.convergence_warnings(result["n_unconverged"], "nested cross-validation"))
    for name in ("risk", "risk_group"):
        target.obs[f"{key}_cv_{name}"] = result["samples"][name].array
    target.uns[key]["validation"] = result
    _log.info("Nested cross-validation: C-index %.3f.", result["c_index"])
    return target if copy else None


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
    """Find the core signature: genes that keep their sign across half-samples more often than noise does.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_half_samples
        An even number of refits, each on half of the patients, with screening repeated.
    n_permutations
        How often the whole procedure is repeated on permuted data, to count the genes that are stable by chance.
    max_false_share
        The threshold is the lowest at which the estimated share of false genes is at most this.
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
    """
    target = slots.working_copy(adata, copy)
    study, recipe = fitted_study(target, key)
    found = sign_stability(
        study,
        Workers(n_jobs, scheduler),
        recipe,
        target.var[f"{key}_coefficient"].to_numpy(),
        n_half_samples=n_half_samples,
        n_permutations=n_permutations,
        max_false_share=max_false_share,
    )
    target.var[f"{key}_stability"], target.var[f"{key}_core"] = found.shares, found.core
    warnings = slots.announced(slots.convergence_warnings(found.summary["n_unconverged"], "stability selection"))
    target.uns[key]["stability"] = found.summary | {"warnings": warnings}
    _log.info("The core signature has %s.", counted(found.summary["n_core"], "gene"))
    return target if copy else None
