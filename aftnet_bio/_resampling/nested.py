"""Nested cross-validation: every step that learns from data is repeated without the patients whom it is tested on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._evaluation.performance import HeldOut, performance
from aftnet_bio._evaluation.verdicts import genes_verdict, network_verdict, prediction_verdict
from aftnet_bio._model.covariates import encode_covariates, independent_columns
from aftnet_bio._model.model import Calibration, prediction_table
from aftnet_bio._model.scaling import Floats
from aftnet_bio._pipeline.fitting import fit_pipeline
from aftnet_bio._pipeline.study import Design, Study
from aftnet_bio._resampling.seeds import Stream, generator
from aftnet_bio._resampling.workers import Workers
from aftnet_bio._solver import fit_unpenalised
from aftnet_bio._tuning import stratified_folds
from pathways._shared.networks import rewire

_MODEL = "model"


@dataclass(frozen=True, eq=False)
class _Task:
    variant: str
    fold: int
    held_out: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class _FoldResult:
    risk: Floats
    calibration: Calibration | None = None
    cutoff: float = np.nan
    n_selected: int = 0
    n_unconverged: int = 0


def nested_cv(study: Study, workers: Workers, n_folds: int, horizons: list[float], *, compare: bool) -> dict[str, Any]:
    """Held-out performance of the model and, with `compare`, of its rivals on the same folds."""
    folds = stratified_folds(study.event, n_folds, generator(study.settings.seed, Stream.OUTER_FOLDS))
    variants = [_MODEL]
    if compare:
        variants += ["shuffled_network", "no_network"] * bool(study.adjacency.nnz)
    variants += ["clinical"] * bool(study.clinical.shape[1])
    tasks = [_Task(variant, fold, folds == fold) for variant in variants for fold in range(n_folds)]
    results = workers.map(_run_fold, study, tasks, "Nested cross-validation")

    risks = {variant: np.empty(len(folds)) for variant in variants}
    for task, outcome in zip(tasks, results, strict=True):
        risks[task.variant][task.held_out] = outcome.risk
    held_out = _held_out(study, folds, results[:n_folds])
    comparisons = _compare(held_out, risks)
    result = performance(held_out, horizons)
    result |= prediction_verdict(result)
    result |= genes_verdict(comparisons, result["verdict"], imputed=bool(study.clinical.isna().any(axis=None)))
    if compare:
        result |= network_verdict(comparisons)
    return result | {
        "n_folds": n_folds,
        "comparisons": comparisons.reset_index(),
        "n_selected_by_fold": np.array([outcome.n_selected for outcome in results[:n_folds]]),
        "n_unconverged": sum(outcome.n_unconverged for outcome in results),
    }


def _run_fold(study: Study, task: _Task) -> _FoldResult:
    design, rows = Design(study, np.flatnonzero(~task.held_out)), np.flatnonzero(task.held_out)
    if task.variant == "clinical":
        estimable = independent_columns(design.terms)
        clinical = fit_unpenalised(
            design.terms[:, estimable], design.log_time, design.event, distribution=study.settings.distribution
        )
        terms = encode_covariates(design.covariates, study.clinical.iloc[rows])[:, estimable]
        return _FoldResult(-(terms * clinical.coef).sum(axis=1), n_unconverged=int(not clinical.converged))
    adjacency = study.adjacency
    if task.variant == "no_network":
        adjacency = sparse.csr_array(adjacency.shape)
    elif task.variant == "shuffled_network":
        adjacency = rewire(adjacency, generator(study.settings.seed, Stream.SHUFFLED_NETWORK, task.fold))
    fit = fit_pipeline(design, adjacency)
    return _FoldResult(fit.risk(study, rows), fit.calibration, fit.cutoff, len(fit.score.genes), fit.n_unconverged)


def _held_out(study: Study, folds: np.ndarray, results: list[_FoldResult]) -> HeldOut:
    models = [(folds == fold, r.risk, r.cutoff, r.calibration) for fold, r in enumerate(results) if r.calibration]
    tables = [
        prediction_table(risk, cutoff, calibration, study.clinical.index[rows]).assign(
            residual=calibration.residuals(risk, study.time[rows])
        )
        for rows, risk, cutoff, calibration in models
    ]
    samples = pd.concat(tables).loc[study.clinical.index].assign(time=study.time, event=study.event, fold=folds)

    def survival(times: Floats) -> Floats:
        curves = np.empty((len(folds), len(times)))
        for rows, risk, _, calibration in models:
            curves[rows] = calibration.survival(risk, times)
        return curves

    return HeldOut(samples, survival, study.time_unit, study.settings.seed)


def _compare(held_out: HeldOut, risks: dict[str, Floats]) -> pd.DataFrame:
    """`difference` is the model's C-index minus the rival's, on the same bootstrap samples."""
    measured = {variant: held_out.concordance(risk) for variant, risk in risks.items()}
    ours, our_replicates = measured[_MODEL]
    named = held_out.intervals.named
    rows = {
        variant: named("c_index", theirs, replicates)
        | named("difference", ours - theirs, our_replicates - replicates, lowest=-1)
        for variant, (theirs, replicates) in measured.items()
    }
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="variant", dtype=object))
