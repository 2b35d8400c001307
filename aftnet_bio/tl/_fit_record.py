"""The account of a fit that is stored for the report: counts, CV curves, coefficient paths and warnings."""

from typing import Any

import numpy as np
import pandas as pd

from aftnet_bio._fitting.cvpl import standard_errors
from aftnet_bio._fitting.pipeline import RESAMPLING_TOL, Fit
from aftnet_bio._fitting.problems import ScreenedProblem
from aftnet_bio._fitting.study import Draw, Study
from aftnet_bio._model.covariates import Covariate, check_covariates, independent_columns, level_members
from aftnet_bio._results.schema import FitRecord
from aftnet_bio._results.slots import convergence_warnings
from aftnet_bio._validation.independence import genes_for_twins, rank_correlation_with_time, twins
from aftnet_bio._validation.verdicts import FEW_EVENTS

_GENES_PER_PATH = 40
_GENES_CHECKED_FOR_LEAKS = 10
_SUSPICIOUS_CORRELATION = 0.8
_FEW_EVENTS_IN_LEVEL = 3
_EVENTS_PER_TERM = 10


def fit_record(study: Study, fit: Fit) -> FitRecord:
    design = study.design
    candidates, curves, paths = zip(*(_trace(study, fit, number) for number in range(len(fit.tuned))), strict=True)
    terms = [term for covariate in design.covariates for term in covariate.terms]
    return {
        "n_samples": len(study.time),
        "n_events": int(study.event.sum()),
        "n_genes": len(study.genes),
        "n_constant": int(np.count_nonzero(~design.scaling.varies)),
        "constant_genes": pd.DataFrame({"gene": study.genes[~design.scaling.varies]}),
        "n_imputed": int(np.count_nonzero(np.isnan(study.expression))),
        "n_clipped": design.scaling.count_outside(study.expression),
        "n_screened": int(fit.averaged.screened.sum()),
        "n_selected": len(fit.score.genes),
        "null_sigma": design.sigma,
        "n_unconverged": fit.n_unconverged,
        "candidates": pd.DataFrame(candidates),
        "cv": pd.concat(curves, ignore_index=True),
        "paths": pd.concat(paths, ignore_index=True),
        "covariates": pd.DataFrame({"term": np.array(terms, dtype=object), "coefficient": fit.averaged.terms}),
        "warnings": _warnings(study, fit),
        "out_of_fold": pd.DataFrame(
            {
                "residual": fit.calibration.residuals(fit.out_of_fold_risk, study.time[fit.cross_validated]),
                "event": study.event[fit.cross_validated],
            },
            index=study.clinical.index[fit.cross_validated],
        ),
    }


def _trace(study: Study, fit: Fit, number: int) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """A candidate's summary, its CV curve, and the paths of its strongest genes."""
    tuned, design = fit.tuned[number], study.design
    problem = ScreenedProblem(
        design, study.adjacency, tuned.candidate, Draw(design.rows, design.rows), fit.associations
    )
    path = problem.solve(tuned.lams, RESAMPLING_TOL)
    curve = pd.DataFrame(
        {
            "candidate": number,
            "lam": tuned.lams,
            "loss": tuned.losses.mean(axis=1),
            "standard_error": standard_errors(tuned.losses),
            "n_selected": np.count_nonzero(path.genes, axis=1),
        }
    )
    strongest = np.lexsort((-np.abs(path.genes[-1]), -np.abs(path.genes[tuned.chosen])))[:_GENES_PER_PATH]
    paths = pd.DataFrame(
        {
            "candidate": number,
            "gene": np.repeat(study.genes[path.screened[strongest]], len(tuned.lams)),
            "lam": np.tile(tuned.lams, len(strongest)),
            "coefficient": path.genes[:, strongest].T.ravel(),
        }
    )
    at_choice = {name: curve[name].iloc[tuned.chosen] for name in ("lam", "loss", "n_selected")}
    summary = vars(tuned.candidate) | {"n_screened": len(path.screened), "lam_max": tuned.lams[0]} | at_choice
    return summary | {"at_smallest_lam": tuned.chosen == len(tuned.lams) - 1, "kept": fit.kept[number]}, curve, paths


def _warnings(study: Study, fit: Fit) -> list[str]:
    n_events, warnings = int(study.event.sum()), convergence_warnings(fit.n_unconverged, "tuning and fitting")
    if n_events < FEW_EVENTS:
        warnings.append(f"There are only {n_events} events, so the signature and its performance are very uncertain.")
    if not fit.score.genes:
        warnings.append("No gene was selected: cross-validation preferred the model without genes.")
    terms = np.array([term for covariate in study.design.covariates for term in covariate.terms], dtype=object)
    if len(redundant := terms[~independent_columns(study.design.terms)]):
        warnings.append(f"These terms repeat other covariates and were left out: {', '.join(redundant)}.")
    if len(terms) * _EVENTS_PER_TERM > n_events:
        warnings.append(f"{n_events} events are few for {len(terms)} unpenalised covariate terms, which may overfit.")
    warnings += check_covariates(study.design.covariates, study.clinical)
    warnings += [sentence for each in study.design.covariates for sentence in _rare_levels(each, study)]
    return warnings + _repeated_patients(study) + _outcomes_in_disguise(study, fit)


def _rare_levels(covariate: Covariate, study: Study) -> list[str]:
    levels = level_members(covariate, study.clinical)
    rare = [level for level, members in levels.items() if study.event[members].sum() < _FEW_EVENTS_IN_LEVEL]
    sentence = (
        f"These levels of {covariate.name} have under {_FEW_EVENTS_IN_LEVEL} events, so their coefficients and "
        f"predicted times are unreliable: {', '.join(rare)}. Merge them with other levels."
    )
    return [sentence] if len(rare) else []


def _repeated_patients(study: Study) -> list[str]:
    profiles, outcome = study.design.standardised[genes_for_twins(len(study.genes))].T, (study.time, study.event)
    pairs = [pair for pair in twins(profiles, outcome, profiles, outcome) if pair[0] < pair[1]]
    if not pairs:
        return []
    first, second = study.clinical.index[list(pairs[0])]
    return [
        f"Some samples have the same outcome and nearly the same expression (pairs: {len(pairs):,}), such as {first} "
        f"and {second}. If they are replicates, cross-validation is too optimistic: keep one sample for each patient."
    ]


def _outcomes_in_disguise(study: Study, fit: Fit) -> list[str]:
    strongest = np.argsort(-np.abs(fit.associations))[:_GENES_CHECKED_FOR_LEAKS]
    columns = {study.genes[gene]: study.expression[:, gene] for gene in strongest}
    columns |= {name: values for name, values in study.clinical.items() if values.dtype == float}
    return [
        f"{name} follows the survival time closely (rank correlation {correlation:.2f}). If it is an outcome, or was "
        "measured during follow-up, every result is too optimistic: remove it."
        for name, values in columns.items()
        if (correlation := rank_correlation_with_time(values, (study.time, study.event))) > _SUSPICIOUS_CORRELATION
    ]
