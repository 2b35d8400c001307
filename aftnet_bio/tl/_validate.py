"""`tl.validate`."""

import logging
from collections.abc import Sequence
from typing import Any

from anndata import AnnData

from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.extract import check_folds
from aftnet_bio._results.study import fitted_study
from aftnet_bio._results.summary import validation_name
from aftnet_bio.tl._held_out import cross_validate
from aftnet_bio.tl._horizons import horizons_of

_log = logging.getLogger(__name__)


def validate(
    adata: AnnData,
    *,
    n_folds: int = 5,
    horizons: Sequence[float | str] = (),
    compare_networks: bool = True,
    n_jobs: int = 1,
    scheduler: Any = None,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Measure performance by nested cross-validation, repeating all of `tl.fit` inside each outer fold.

    Of several cohorts, each is left out in turn. The panel of `tl.panel` is chosen afresh in every fold too.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_folds
        The number of outer folds, stratified by event. It has no effect with several cohorts.
    horizons
        Times at which to check calibration, in the cohort's unit or as "5y".
        By default those of 1, 3 and 5 years that the follow-up supports.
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

    References
    ----------
    Harrell et al. (1984), Statistics in Medicine 3, 143-152.

    Varma and Simon (2006), BMC Bioinformatics 7, 91.

    DerSimonian and Laird (1986), Controlled Clinical Trials 7, 177-188.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.validate(adata, n_folds=3, compare_networks=False)
    >>> metrics = aft.get.performance(adata)
    """
    target = slots.working_copy(adata, copy)
    study, _ = fitted_study(target, key)
    if not study.has_several_cohorts:
        check_folds(n_folds, study.event)
    with one_blas_thread():
        workers = Workers(n_jobs, scheduler)
        cross_validate(
            target, study, key, workers, n_folds, horizons_of(target, horizons), compare_networks=compare_networks
        )
    stored = slots.results(target, key)
    _log.info(
        "Over all patients, %s gives a C-index of %.3f.", validation_name(stored), stored["validation"]["c_index"]
    )
    return target if copy else None
