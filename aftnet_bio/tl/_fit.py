"""`tl.fit`."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._discovery.genes import gene_table
from aftnet_bio._fitting.cvpl import fold_threads
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.gene_tables import WEIGHT_NAMES, read_gene_values
from aftnet_bio._fitting.pipeline import fit_study
from aftnet_bio._fitting.screening import screening_scores
from aftnet_bio._fitting.settings import HAND_SET_PENALTY, Settings, as_names
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.json_format import to_json
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._question.arms import check_not_in_score
from aftnet_bio._results import slots
from aftnet_bio._results.adjusted import adjusted_sections
from aftnet_bio._results.cohorts import cohort_factor
from aftnet_bio._results.covariates import announce, announce_covariates
from aftnet_bio._results.evidence import by_gene
from aftnet_bio._results.extract import check_patients_are_distinct, screen_record
from aftnet_bio._results.factors import check_factors_exist
from aftnet_bio._results.question import treatment_of
from aftnet_bio._results.schema import NetworkSource, NetworkUse
from aftnet_bio._results.study import clinical_factors, study_of
from aftnet_bio._validation.cohort_guards import check_no_shared_patients, cohort_warnings, hidden_batches
from aftnet_bio._wording import counted
from aftnet_bio.tl._fit_for_tests import fit_for_tests, genes_of_tests
from aftnet_bio.tl._fit_record import cohort_table, fit_record, training_predictions
from aftnet_bio.tl._fit_warnings import fit_warnings
from aftnet_bio.tl._leaks import choices_of_fit, leaks_of_fit
from aftnet_bio.tl._provenance import provenance
from data_adapters import InputError

_log = logging.getLogger(__name__)


def fit(
    adata: AnnData,
    *,
    preset: str = "auto",
    cohort_key: str | None = None,
    tests: Sequence[AnnData] = (),
    covariates: Sequence[str] = (),
    adjust: Sequence[str] = (),
    categorical: Sequence[str] = (),
    l1_ratio: float | Sequence[float] | None = None,
    laplacian: str | None = None,
    signed: bool = False,
    equal_genes: bool = False,
    distribution: str = "weibull",
    penalty: str = "lasso",
    penalty_weights: Mapping[str, float] | pd.Series | str | os.PathLike[str] | None = None,
    chosen_elsewhere: bool = False,
    species: str = "human",
    solver: str = "newton",
    rule: str = "min",
    n_folds: int = 5,
    cutoff_quantile: float = 0.5,
    seed: int = 0,
    n_jobs: int = 1,
    layer: str | None = None,
    key_added: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Scale, screen, tune, fit and calibrate a risk score, and rank the genes.

    Parameters
    ----------
    adata
        Samples by genes, with `obs["time"]` and `obs["event"]`, after `pp.network`. The screening rule is that of
        `pp.screen`, or else data-driven (DAD).
    preset
        "auto" is the ridge end of AFTNet on all genes, unless a model with a lasso term predicts clearly better. If you
        set any part of the penalty yourself, it tunes three lasso models instead. "paper" is the published method.
    cohort_key
        The column of `obs` that names each sample's cohort or batch. Each is scaled and fitted by itself, and the fits
        are averaged by their events. After `pp.combine` it need not be given.
    tests
        The cohorts that the model is to be tested on. Only their lists of genes are looked at: if one lacks over 20%
        of the score's weight, which `tl.evaluate` refuses, the score is fitted on the genes that it has.
    covariates
        Columns of `obs` to include without a penalty. Text, categories and booleans become indicators.
    adjust
        Further clinical columns. They stay out of the model, but the held-out score, the genes and the pathways are
        also shown adjusted for them. One that only the `tests` have is allowed, and `tl.adjust` adds more later.
    categorical
        Those of these columns whose numbers are codes.
    l1_ratio
        The lasso's share of the penalty, or several to try. By default the preset's.
    laplacian
        "plain" (D - A), "normalized", "filled" (plain, with 1 for isolated genes) or "shifted" (plain plus the
        identity). By default the preset's.
    signed
        Let inhibiting edges pull their genes' coefficients to opposite signs.
    equal_genes
        Trust all genes equally. By default, those that vary more on the log scale are trusted more, unless the values
        are z-scores, a few markers or plainly of mixed assays.
    distribution
        "weibull", "lognormal" or "loglogistic".
    penalty
        "lasso", "mcp" or "scad".
    penalty_weights
        Factors on the sparsity penalty by gene, or the path of such a table; 1 for genes that are not named. A gene
        with 0 always passes screening.
    chosen_elsewhere
        Declare that no patient's survival, in any of the cohorts, had a part in choosing the genes, weights or scores.
        Until then, a verdict on under 1,000 genes, or with penalty weights or disease scores, carries that condition.
    species
        The species of that table's gene ids.
    solver
        "newton", or the paper's slower "proximal".
    rule
        "min" takes the λ with the best cross-validated likelihood, and "1se" the largest within one standard error.
    n_folds
        The number of tuning folds, stratified by event.
    cutoff_quantile
        The quantile of the training risks that divides the risk groups.
    seed
        Fixes the folds here, and all resampling in the later steps.
    n_jobs
        Threads, or -1 for all cores. Results do not depend on it.
    layer
        Use this layer instead of `X`.
    key_added
        The name to store results under. Earlier results of that name are dropped.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. With the default key it sets `var["aftnet_coefficient"]` (per standard deviation; positive is
    longer survival), `var["aftnet_screened"]`, `var["aftnet_association"]` (the screening z),
    `var["aftnet_marginal_q"]` (the q of `get.genes`), `var["aftnet_penalty_weight"]`,
    `obs["aftnet_risk"]` (higher is worse), `obs["aftnet_risk_group"]`, `obs["aftnet_median_time"]` and
    `uns["aftnet"]`. The values in `obs` are fitted to these patients, so they are no measure of performance.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Rad and Maleki (2020), Journal of the Royal Statistical Society B 82, 965-996.

    Examples
    --------
    >>> adata = aft.datasets.breast("GSE4335")
    >>> aft.pp.network(adata, "string")
    >>> aft.tl.fit(adata, covariates=["age"])
    >>> leading = aft.get.genes(adata).head(10)
    """
    target = slots.working_copy(adata, copy)
    slots.check_key_is_ours(target, key_added)
    check_patients_are_distinct(target)
    screen = screen_record(target)
    settings = Settings(
        preset=preset,
        screen=str(screen.get("method", "dad")),
        n_genes=int(screen["n_genes"]) if "n_genes" in screen else None,
        l1_ratio=() if l1_ratio is None else tuple(np.atleast_1d(l1_ratio).astype(float).tolist()),
        laplacian=laplacian,
        signed=signed,
        equal_genes=equal_genes or None,
        distribution=distribution,
        penalty=penalty,
        solver=solver,
        rule=rule,
        n_folds=n_folds,
        cutoff_quantile=cutoff_quantile,
        covariates=as_names(covariates),
        categorical=as_names(categorical),
        layer=layer,
        seed=seed,
        cohort_key=slots.cohort_column(target, cohort_key),
    )
    adjust = list(as_names(adjust))
    if not set(settings.categorical) <= {*settings.covariates, *adjust}:
        raise InputError("Invalid settings: every categorical column must also be among the covariates.")
    if isinstance(penalty_weights, str | os.PathLike):
        penalty_weights = read_gene_values(Path(penalty_weights), WEIGHT_NAMES, species)
    weights = _weights_by_gene(penalty_weights, target.var_names)
    if preset == "auto" and (weights != 1).any():
        settings = replace(settings, stored_preset=HAND_SET_PENALTY)
    study = study_of(target, settings, weights)
    tests = [tests] if isinstance(tests, AnnData) else tests
    check_factors_exist([each.obs for each in (target, *tests)], adjust, settings.categorical)
    unread = announce_covariates(target, list(clinical_factors(target, study, adjust)), settings.categorical)
    unread += announce(cohort_factor(target, settings.cohort_key)) if settings.cohort_key else []
    check_not_in_score(treatment_of(target), settings.covariates)
    network, n_jobs = slots.attached_network(target), Workers(n_jobs).n_jobs
    measured = genes_of_tests(target, tests, settings)

    with one_blas_thread(), fold_threads(n_jobs) as threads:
        _check_genes_vary(study)
        check_no_shared_patients(study)
        # The ranking comes from the score of all genes, so that it is the same whichever cohorts it is tested on.
        ranking = threads.submit(gene_table, study, fit_study(study, n_jobs).predictor.genes)
        refitting = threads.submit(copy_context().run, fit_for_tests, target, study, measured, n_jobs)
        genes, (study, fitted, model, notes) = ranking.result(), refitting.result()
        predicting = threads.submit(training_predictions, study, model)
        genes["coefficient"] = genes["gene"].map(pd.Series(fitted.predictor.genes, study.genes))
        record = threads.submit(fit_record, study, fitted).result()
        leaks = leaks_of_fit(target, study)
        guards = cohort_warnings(study, fitted) + hidden_batches(study, fitted, target.obs.iloc[study.sample_positions])
        record["warnings"] = slots.announced([*leaks, *guards, *unread, *notes, *fit_warnings(study, fitted)])
        by_gene_name = {
            "coefficient": fitted.predictor.genes,
            "screened": fitted.screened,
            "association": screening_scores(study),
            "marginal_q": np.nan_to_num(by_gene(genes, "q", study), nan=1),
            "penalty_weight": study.penalty_weights,
        } | ({} if np.array_equal(study.eligible, study.candidates) else {"eligible": study.eligible})
        predictions = predicting.result().loc[target.obs_names]
    results: dict[str, Any] = {
        "params": settings.to_params(),
        "preset": settings.defaults.to_params(),
        "recipe": slots.recipe_table([part.recipe for part in fitted.parts]),
        "fingerprint": study.fingerprint,
        "model": to_json(model),
        "fit": record,
        "genes": genes,
        "adjust": adjust,
        "leaks": leaks,
        "choices": choices_of_fit(target, study),
        "chosen_elsewhere": bool(chosen_elsewhere),
        "network": _network_use(network, study, fitted.screened),
        "provenance": provenance(),
    }
    if study.has_several_cohorts:
        results["cohorts"] = cohort_table(study)
    with one_blas_thread():
        results |= adjusted_sections(target, study, results, "genes")
    slots.start(target, key_added, results)
    for name, values in by_gene_name.items():
        target.var[f"{key_added}_{name}"] = study.by_given_gene(values)
    if measured:
        target.var[f"{key_added}_in_tests"] = np.all([mask for _, mask in measured], axis=0)
    for name, column in predictions.items():
        target.obs[f"{key_added}_{name}"] = column.array
    _log.info(
        "Left out %s, imputed %s and capped %s.",
        counted(record["n_constant"], "constant gene"),
        counted(record["n_imputed"], "missing value"),
        counted(record["n_clipped"], "extreme value"),
    )
    _log.info("Selected %s of the %s screened.", counted(record["n_selected"], "gene"), f"{record['n_screened']:,}")
    return target if copy else None


def _weights_by_gene(weights: Mapping[str, float] | pd.Series | None, genes: pd.Index) -> Floats:
    if weights is None:
        return np.ones(len(genes))
    given = pd.Series(weights, dtype=float)
    if not (given.index.is_unique and np.isfinite(given).all() and (given >= 0).all()):
        raise InputError("Penalty weights must be numbers of 0 or more, one for each gene that is named.")
    unknown = given.index.difference(genes)
    if len(unknown) == len(given):
        raise InputError(f"No gene of the penalty weights is among the cohort's, such as {list(genes[:3])}.")
    if len(unknown):
        _log.warning(
            "The cohort lacks %s with a penalty weight, such as %s.", counted(len(unknown), "gene"), unknown[0]
        )
    return given.reindex(genes, fill_value=1.0).to_numpy()


def _check_genes_vary(study: Study) -> None:
    for cohort, design in zip(study.cohorts, cohort_designs(study), strict=True):
        if not design.usable.any():
            where = f" of {cohort.name}" * study.has_several_cohorts
            raise InputError(
                f"No gene varies between the samples{where}. Check that the right expression file was given."
            )


def _network_use(source: NetworkSource, study: Study, screened: np.ndarray) -> NetworkUse:
    used = study.adjacency[screened][:, screened]
    return {
        **source,
        "n_cohort_edges": study.adjacency.nnz // 2,
        "n_edges": used.nnz // 2,
        "n_connected_genes": int(np.count_nonzero(np.diff(used.indptr))),
    }
