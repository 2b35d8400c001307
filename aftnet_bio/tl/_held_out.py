"""Measuring the stored models in held-out patients. `tl.panel` does so again, so steps can come in any order."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._discovery.panel import PanelPlan, availability, distil
from aftnet_bio._evaluation.measure import measure
from aftnet_bio._evaluation.scorers import ModelScorer, Risks
from aftnet_bio._fitting.design import cohort_designs, design_of
from aftnet_bio._fitting.export import export_model
from aftnet_bio._fitting.pipeline import Predictor, fit_study
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.model import Model
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.factors import categorical_factors
from aftnet_bio._results.question import treatment_of
from aftnet_bio._results.schema import Results, TestData, Validation
from aftnet_bio._results.study import clinical_factors, gene_column
from aftnet_bio._validation.across_cohorts import pooled_performance
from aftnet_bio._validation.assessment import PANEL, assess, panel_of
from aftnet_bio._validation.contenders import CLINICAL, MODEL, NO_NETWORK, SHUFFLED_NETWORK, covariates_alone
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE
from aftnet_bio._validation.metrics import supported_horizon
from aftnet_bio._validation.nested import OutOfFold, predict_out_of_fold
from aftnet_bio._validation.performance import HeldOut
from aftnet_bio._validation.verdicts import across_cohorts_verdict, network_verdict
from aftnet_bio._wording import Notice
from data_adapters._shared.options import either


def panel_plan(adata: AnnData, study: Study, key: str) -> PanelPlan | None:
    stored = slots.results(adata, key)
    if "panel" not in stored:
        return None
    panel = stored["panel"]
    on_assay = pd.Index(study.genes).isin(panel["assay_genes"]) if "assay_genes" in panel else None
    available = availability(study, gene_column(adata, study, key, "in_tests"), on_assay)
    return PanelPlan(min(int(panel["n_asked"]), len(available)), available)


def _leaks(stored: Results) -> dict[str, Any]:
    """For `assess`: whether the score's genes, or those offered for the panel, have seen the training outcomes."""
    return {
        "leaked": len(stored["leaks"]) > 0,
        "panel_leaked": "panel" in stored and bool(stored["panel"].get("leaked")),
    }


def cross_validate(
    adata: AnnData,
    study: Study,
    key: str,
    workers: Workers,
    n_folds: int,
    horizons: list[float],
    *,
    compare_networks: bool,
) -> None:
    """Store the results of nested cross-validation, or of leaving each cohort out."""
    stored, plan = slots.results(adata, key), panel_plan(adata, study, key)
    controls = [SHUFFLED_NETWORK, NO_NETWORK] * (compare_networks and study.adjacency.nnz > 0)
    controls += [CLINICAL] * (study.clinical.shape[1] > 0) + (plan.contenders() if plan else [])
    found = predict_out_of_fold(study, workers, n_folds, controls)
    clinical, leaks = clinical_factors(adata, study, stored["adjust"], categorical_factors(stored)), _leaks(stored)

    others = dict(found.predictions)
    samples, distribution = others.pop(MODEL.name), study.settings.distribution if study.one_clock else None
    unit = study.cohorts[0].time_unit if study.one_clock else "unknown"
    held_out = HeldOut(samples, distribution, unit, study.settings.seed, study.has_several_cohorts)
    arms = treatment_of(adata)
    result = assess(held_out, others, clinical, horizons, arms=arms, **leaks)
    if compare_networks:
        result |= network_verdict(result["comparisons"].set_index("variant"))
    if study.has_several_cohorts:
        _add_cohorts(result, _each_left_out(study, found, clinical, arms, horizons, leaks))
    unconverged = slots.convergence_warnings(found.n_unconverged, "nested cross-validation")
    warnings = slots.announced([*unconverged, *result.get("warnings", ())])
    result |= {"n_folds": len(found.coefficients), "horizons": np.array(horizons), "warnings": warnings}
    result |= {"n_selected_by_fold": np.count_nonzero(found.coefficients, axis=1), "n_unconverged": found.n_unconverged}
    for name in ("risk", "risk_group"):
        adata.obs[f"{key}_cv_{name}"] = samples[name].array
    slots.store(adata, key, "validate", validation=cast(Validation, result))


def _each_left_out(
    study: Study,
    found: OutOfFold,
    clinical: pd.DataFrame,
    arms: pd.Series | None,
    horizons: list[float],
    leaks: dict[str, Any],
) -> list[dict[str, Any]]:
    results, designs = [], cohort_designs(study)
    for fold, number in enumerate(study.given_cohort_order):
        cohort, baseline = study.cohorts[number], designs[int(number == 0)]
        own = {
            name: table[table["fold"] == fold].drop(columns="fold")
            for name, table in found.predictions.items()
            if name in (MODEL.name, PANEL, CLINICAL.name)
        }
        distribution = study.settings.distribution if study.one_clock else None
        held_out = HeldOut(own.pop(MODEL.name), distribution, cohort.time_unit, study.settings.seed)
        limit = supported_horizon(baseline.time, baseline.event) if study.one_clock else np.inf
        has_values = clinical.loc[held_out.samples.index].nunique() > 1
        result = assess(held_out, own, clinical.loc[:, has_values], horizons, limit, arms=arms, **leaks)
        weights = np.abs(found.coefficients[fold])
        missing = float(weights[~designs[number].varies].sum() / (weights.sum() or 1))
        names = {"name": cohort.name, "baseline": study.cohorts[int(number == 0)].name}
        results.append(result | names | {"missing_weight": missing})
    return results


def _add_cohorts(result: dict[str, Any], left_out: list[dict[str, Any]]) -> None:
    for each in left_out:
        result["warnings"] += [warning.prefixed(f"{each['name']}: ") for warning in each.pop("warnings")]
    result |= pooled_left_out(left_out)
    result |= across_cohorts_verdict(result, result["pooled"])
    if PANEL in result["controls"]:
        result["controls"][PANEL] |= across_cohorts_verdict(result["controls"][PANEL], result["panel_pooled"])


def pooled_left_out(left_out: list[dict[str, Any]]) -> dict[str, Any]:
    pooled = {"left_out": slots.numbered(left_out), "pooled": pooled_performance(left_out, CROSS_VALIDATION_VARIANCE)}
    if PANEL in left_out[0]["controls"]:
        panels = [each["controls"][PANEL] for each in left_out]
        pooled["panel_pooled"] = pooled_performance(panels, CROSS_VALIDATION_VARIANCE)
    return pooled


def measure_test(
    adata: AnnData, study: Study, key: str, data: TestData, n_shared_patients: int
) -> tuple[dict[str, Any], Risks]:
    """The metrics of the score, the panel and the clinical model in one test cohort, and the score's predictions."""
    risks = ModelScorer(slots.stored_model(adata, key), data["max_missing"]).score(data)
    models, warnings = _other_models(adata, study, key, data)
    if set(study.clinical).isdisjoint(data["clinical"]):
        models.pop(CLINICAL.name, None)
    baseline = design_of(study, (0,))
    # Whatever saw the training cohort's outcomes saw those of its held-out part.
    leaks = _leaks(slots.results(adata, key)) if data["is_part_of_training_cohort"] else {}
    result = measure(
        data,
        risks,
        {name: ModelScorer(model).score(data) for name, model in models.items()},
        seed=study.settings.seed,
        covariates=list(study.clinical),
        training_horizon=supported_horizon(baseline.time, baseline.event),
        n_shared_patients=n_shared_patients,
        **leaks | ({"leaked": True} if data.get("leaked") else {}),
    )
    result["notes"] += warnings
    return result | {"panel_warnings": slots.announced(warnings)}, risks


def _other_models(adata: AnnData, study: Study, key: str, data: TestData) -> tuple[dict[str, Model], list[Notice]]:
    predictors: dict[str, Predictor] = {}
    models, warnings, measured, max_missing = {}, [], set(data["genes"]), data["max_missing"]
    if study.clinical.shape[1]:
        fit = fit_study(study)
        clinical = covariates_alone(fit.designs)
        baselines = dict.fromkeys(fit.predictor.calibrations, clinical.calibrations[0])
        predictors[CLINICAL.name] = replace(clinical, calibrations=baselines)
    if plan := panel_plan(adata, study, key):
        panel = slots.panel_model(adata, key)
        missing = panel.missing_weight(np.array([gene in measured for gene in panel.score.genes], dtype=bool))
        if missing > max_missing:
            remedy = either(
                python="Run aft.tl.panel again, which prefers genes that the test cohorts measured.",
                command="Test on fewer cohorts at a time, so that they share more genes.",
            )
            text = f"The panel was not tested here: this cohort lacks genes with {missing:.0%} of its weight. {remedy}"
            warnings.append(Notice("panel-not-tested", text))
        else:
            models[PANEL] = panel
            sized = distil(fit_study(study), plan.sizes, plan.available)
            predictors |= {panel_of(size): predictor for size, predictor in sized.items()}
    is_checked = data["scaling"] != "cohort"  # only then are the samples compared with the model's platform
    exported = {
        name: export_model(study, fit_study(study), each, name, described=is_checked)
        for name, each in predictors.items()
    }
    return models | exported, warnings
