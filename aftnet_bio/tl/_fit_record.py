"""The account of a fit that is stored for the report: counts, tuning curves, coefficient paths and warnings."""

from typing import Any

import numpy as np
import pandas as pd

from aftnet_bio._fitting.cvpl import standard_errors
from aftnet_bio._fitting.design import Design, Draw, cohort_designs
from aftnet_bio._fitting.pipeline import Fit
from aftnet_bio._fitting.problems import ScreenedProblem
from aftnet_bio._fitting.ridge import Ridge
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.study import Study
from aftnet_bio._fitting.tuning import RESAMPLING_TOL, Tuned, clocked
from aftnet_bio._model.covariates import Covariate, check_covariates, independent_columns, level_members
from aftnet_bio._model.model import Model, prediction_table
from aftnet_bio._model.scaling import Floats
from aftnet_bio._results.schema import FitRecord
from aftnet_bio._results.slots import convergence_warnings
from aftnet_bio._validation.independence import genes_for_twins, rank_correlation_with_time, twins
from aftnet_bio._validation.score_test import NullResiduals
from aftnet_bio._validation.verdicts import FEW_EVENTS

_GENES_PER_PATH = 40
_GENES_CHECKED_FOR_LEAKS = 10
_SUSPICIOUS_CORRELATION = 0.8
_FEW_EVENTS_IN_LEVEL = 3
_EVENTS_PER_TERM = 10
_ROWS_PER_BLOCK = 256


def fit_record(study: Study, fit: Fit) -> FitRecord:
    models = [
        (design, tuned, kept)
        for design, part in zip(fit.designs, fit.parts, strict=True)
        for tuned, kept in zip(part.tuned, part.kept, strict=True)
    ]
    candidates, curves, paths = zip(*(_trace(number, *model) for number, model in enumerate(models)), strict=True)
    terms = [term for covariate in fit.designs[0].covariates for term in covariate.terms]
    constant = ~np.logical_or.reduce([design.varies for design in fit.designs])
    n_imputed, n_clipped = np.sum([_count_replaced(design) for design in cohort_designs(study)], axis=0).tolist()
    return {
        "n_samples": len(study.time),
        "n_events": int(study.event.sum()),
        "n_genes": len(study.genes),
        "n_constant": int(constant.sum()),
        "constant_genes": pd.DataFrame({"gene": study.genes[constant]}),
        "n_imputed": n_imputed,
        "n_clipped": n_clipped,
        "n_screened": int(fit.screened.sum()),
        "n_selected": int(np.count_nonzero(fit.predictor.genes)),
        "null_sigma": fit.designs[0].sigma,
        "n_unconverged": fit.predictor.n_unconverged,
        "candidates": pd.DataFrame(candidates),
        "cv": pd.concat(curves, ignore_index=True),
        "paths": pd.concat(paths, ignore_index=True),
        "covariates": pd.DataFrame({"term": np.array(terms, dtype=object), "coefficient": fit.predictor.terms}),
        "out_of_fold": _residuals(study, fit),
        "warnings": _warnings(study, fit),
    }


def training_predictions(study: Study, model: Model) -> pd.DataFrame:
    """Each patient as `tl.predict` would score them, on their own cohort's scale and baseline."""
    tables = []
    for number, own in enumerate([model.on_platform(each) for each in model.platforms] or [model]):
        score, genes = own.score, pd.Index(study.genes).get_indexer(own.score.genes)
        for rows in _blocks(study.rows_of(number)):
            risk = score.risk(score.scaling.apply(study.expression(rows, genes)), study.clinical.iloc[rows])
            tables.append(prediction_table(risk, own.risk_cutoff, own.calibration, study.samples[rows]))
    return pd.concat(tables)


def cohort_table(study: Study) -> pd.DataFrame:
    """The cohorts in the order in which they were given. The one with most events is the `baseline`."""
    pooled = {cohort for group in study.groups() if len(group) > 1 for cohort in group}
    rows = [
        vars(cohort)
        | {"n_samples": len(design.rows), "n_events": int(design.event.sum()), "n_genes": int(design.varies.sum())}
        | {"weight": design.event.sum() / study.event.sum(), "pooled": number in pooled, "baseline": number == 0}
        for number, (cohort, design) in enumerate(zip(study.cohorts, cohort_designs(study), strict=True))
    ]
    return pd.DataFrame([rows[number] for number in study.given_cohort_order])


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, -(-len(rows) // _ROWS_PER_BLOCK))


def _count_replaced(design: Design) -> tuple[int, int]:
    """The values of one cohort that were missing, and that were capped. A gene that it lacks is not counted."""
    study, [scaling] = design.study, design.scalings.values()
    scaling = scaling[np.argsort(study.gene_positions)]
    n_missing, n_capped = np.zeros(len(study.genes), dtype=int), 0
    for rows in _blocks(design.rows):
        values = study.values[study.sample_positions[rows]]
        n_missing += np.isnan(values).sum(axis=0)
        n_capped += scaling.count_outside(values)
    return int(n_missing[(n_missing < len(design.rows)) | (not study.has_several_cohorts)].sum()), n_capped


def _residuals(study: Study, fit: Fit) -> pd.DataFrame:
    tables = []
    for design, part, risk in zip(fit.designs, fit.parts, fit.out_of_fold, strict=True):
        for cohort, members in design.members.items():
            rows = members[part.cross_validated[members]]
            residuals = fit.predictor.calibrations[cohort].residuals(risk[rows], design.time[rows])
            tables.append(
                pd.DataFrame({"residual": residuals, "event": design.event[rows]}, study.samples[design.rows[rows]])
            )
    return pd.concat(tables)


def _path(design: Design, tuned: Tuned) -> tuple[np.ndarray, Floats]:
    """The screened genes, and their coefficients at each λ."""
    design, everyone = clocked(design, tuned.candidate), Draw.everyone(design)
    if tuned.duals is not None:
        ridge = Ridge.of(design, design.study.adjacency, tuned.candidate.laplacian)
        return ridge.genes, ridge.coefficients(tuned.duals)[:, ridge.genes]
    [associations] = association_scores(design, [everyone])
    problem = ScreenedProblem(design, design.study.adjacency, tuned.candidate, everyone, associations)
    return problem.screened, problem.solve(tuned.lams, RESAMPLING_TOL).genes


def _trace(number: int, design: Design, tuned: Tuned, kept: bool) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """A candidate's summary, its tuning curve, and the paths of its strongest genes."""
    study, (screened, path) = design.study, _path(design, tuned)
    curve = pd.DataFrame(
        {
            "candidate": number,
            "lam": tuned.lams,
            "loss": tuned.losses.mean(axis=1),
            "standard_error": standard_errors(tuned.losses),
            "n_selected": np.count_nonzero(path, axis=1),
        }
    )
    strongest = np.lexsort((-np.abs(path[-1]), -np.abs(path[tuned.chosen])))[:_GENES_PER_PATH]
    paths = pd.DataFrame(
        {
            "candidate": number,
            "gene": np.repeat(study.genes[screened[strongest]], len(tuned.lams)),
            "lam": np.tile(tuned.lams, len(strongest)),
            "coefficient": path[:, strongest].T.ravel(),
        }
    )
    summary = vars(tuned.candidate) | {"n_screened": len(screened), "lam_max": tuned.lams[0], "tuning": tuned.method}
    summary |= {name: curve[name].iloc[tuned.chosen] for name in ("lam", "loss", "n_selected")}
    if study.has_several_cohorts:
        summary["cohorts"] = " + ".join(study.cohorts[cohort].name for cohort in design.members)
    return summary | {"at_smallest_lam": tuned.chosen == len(tuned.lams) - 1, "kept": kept}, curve, paths


def _warnings(study: Study, fit: Fit) -> list[str]:
    n_events, covariates = int(study.event.sum()), fit.designs[0].covariates
    warnings = convergence_warnings(fit.predictor.n_unconverged, "tuning and fitting")
    if n_events < FEW_EVENTS:
        warnings.append(f"There are only {n_events} events, so the signature and its performance are very uncertain.")
    if not fit.predictor.genes.any():
        warnings.append("No gene was selected: cross-validation preferred the model without genes.")
    terms = np.array([term for covariate in covariates for term in covariate.terms], dtype=object)
    if len(redundant := terms[~np.logical_or.reduce([independent_columns(design.terms) for design in fit.designs])]):
        warnings.append(f"These terms repeat other covariates and were left out: {', '.join(redundant)}.")
    if len(terms) * _EVENTS_PER_TERM > n_events:
        warnings.append(f"{n_events} events are few for {len(terms)} unpenalised covariate terms, which may overfit.")
    warnings += check_covariates(covariates, study.clinical)
    warnings += [sentence for each in covariates for sentence in _rare_levels(each, study)]
    for design in cohort_designs(study):
        warnings += _repeated_patients(design) + _outcomes_in_disguise(design)
    return list(dict.fromkeys(warnings))


def _rare_levels(covariate: Covariate, study: Study) -> list[str]:
    levels = level_members(covariate, study.clinical)
    rare = [level for level, members in levels.items() if study.event[members].sum() < _FEW_EVENTS_IN_LEVEL]
    sentence = (
        f"These levels of {covariate.name} have under {_FEW_EVENTS_IN_LEVEL} events, so their coefficients and "
        f"predicted times are unreliable: {', '.join(rare)}. Merge them with other levels."
    )
    return [sentence] if len(rare) else []


def _repeated_patients(design: Design) -> list[str]:
    genes = np.flatnonzero(design.varies)
    profiles, outcome = design.standardised[genes[genes_for_twins(len(genes))]].T, (design.time, design.event)
    pairs = [pair for pair in twins(profiles, outcome, profiles, outcome) if pair[0] < pair[1]]
    if not pairs:
        return []
    first, second = design.study.samples[design.rows[list(pairs[0])]]
    return [
        f"Some samples have the same outcome and nearly the same expression (pairs: {len(pairs):,}), such as {first} "
        f"and {second}. If they are replicates, cross-validation is too optimistic: keep one sample for each patient."
    ]


def _outcomes_in_disguise(design: Design) -> list[str]:
    study, z = design.study, NullResiduals(design.time, design.event).plain_z(design.standardised)
    strongest = np.argsort(-np.abs(z))[:_GENES_CHECKED_FOR_LEAKS]
    columns = dict(zip(study.genes[strongest], study.expression(design.rows, strongest).T, strict=True))
    columns |= {name: values for name, values in study.clinical.iloc[design.rows].items() if values.dtype == float}
    return [
        f"{name} follows the survival time closely (rank correlation {correlation:.2f}). If it is an outcome, or was "
        "measured during follow-up, every result is too optimistic: remove it."
        for name, values in columns.items()
        if (correlation := rank_correlation_with_time(values, (design.time, design.event))) > _SUSPICIOUS_CORRELATION
    ]
