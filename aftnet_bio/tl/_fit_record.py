"""The account of a fit that is stored for the report: counts, tuning curves and coefficient paths."""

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
from aftnet_bio._model.model import Model, prediction_table
from aftnet_bio._model.scaling import Floats
from aftnet_bio._results.schema import FitRecord

_GENES_PER_PATH = 40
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
        "gene_trust": _gene_trust(study),
        "out_of_fold": _residuals(study, fit),
        "warnings": [],
    }


def _gene_trust(study: Study) -> pd.DataFrame:
    designs = cohort_designs(study)
    rows = [(study.cohorts[number].name, designs[number].trusts[number].basis) for number in study.given_cohort_order]
    return pd.DataFrame(rows, columns=["cohort", "basis"], dtype=object)


def training_predictions(study: Study, model: Model) -> pd.DataFrame:
    """Each patient as `tl.predict` would score them, on their own cohort's scale and baseline."""
    tables = []
    for number, own in enumerate(model.on_each_platform()):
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
