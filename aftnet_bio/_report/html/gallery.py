"""Which figures a report has. Each is drawn only where it has something to show."""

from collections.abc import Iterator, Mapping
from typing import Any

from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._model.model import Model
from aftnet_bio._report.findings.prediction import main_results
from aftnet_bio._results import slots
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import Evaluation, Results
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import LEFT_OUT, NESTED_CV, held_out_results, left_out_results, test_results
from aftnet_bio._validation.assessment import PANEL
from aftnet_bio.pl._drawing import (
    clinical,
    cohorts,
    diagnostics,
    effects,
    enrichment,
    factors,
    nomogram,
    panel,
    performance,
    ranked,
    signature,
    subnetwork,
    survival,
    training,
    treatment,
)
from aftnet_bio.pl._drawing.style import Plot
from aftnet_bio.pl._held_out import independent_tests

Figures = Iterator[tuple[str, Plot]]


def file_suffixes(stored: Evaluation) -> dict[str, str]:
    """What stands for each set of held-out patients in a file's name."""
    suffixes = {NESTED_CV: "nested_cv", LEFT_OUT: "left_out"}
    suffixes |= {each["name"]: f"test{number}" for number, each in enumerate(test_results(stored), start=1)}
    left_out = enumerate(left_out_results(stored), start=1)
    return suffixes | {f"{each['name']} (left out)": f"left_out{number}" for number, each in left_out}


def figures(adata: AnnData, key: str, model: Model, excerpt: subnetwork.Excerpt | None) -> Figures:
    """`model` is the one for the nomogram. If the page runs out of room, it is the last figures that it leaves out."""
    stored = slots.results(adata, key)
    yield from _findings(adata, key)
    if excerpt and len(excerpt.nodes):
        yield "subnetwork", subnetwork.subnetwork(excerpt)
    if model.score.genes or model.score.covariates:
        own, rows = training.by_cohort(adata, key, model)[0]
        times, of = (
            training.survival_times(adata, rows, own.training.time_unit),
            "panel" if "panel" in stored else "whole score",
        )
        yield "nomogram", nomogram.nomogram(adata, key, own, rows, times, of)
    yield from _checks(adata, key)
    yield from _panel(stored)
    yield from _across_cohorts(adata, key)
    yield from _clinical(stored)
    yield from _held_out(stored)
    yield from _treatment(adata, key)
    yield from _ranked(adata, key)
    yield from _beside_factors(stored)


def figures_of_given_score(adata: AnnData, key: str) -> Figures:
    stored = slots.evaluation(adata, key)
    yield from _across_cohorts(adata, key)
    yield from _held_out(stored)
    yield from _clinical(stored)
    yield from _treatment(adata, key)
    yield from _ranked(adata, key)
    yield from _beside_factors(stored)
    if "comparison" in stored:
        yield "signatures", panel.signatures(in_order(stored["comparison"]["sets"]), main_results(stored), "This score")


def _findings(adata: AnnData, key: str) -> Figures:
    stored = slots.results(adata, key)
    yield "genes", effects.genes(get.genes(adata, key=key), independent_tests(stored, "genes"))
    if stored["fit"]["n_selected"]:
        yield "heatmap", signature.heatmap(adata, key, effects.N_GENES)
    if "activity" in stored and stored["activity"]["n_tested_sets"]:
        yield "activity", effects.activity(get.activity(adata, key=key), independent_tests(stored, "activity"))
    # Without permutations no pathway can be significant, so the figure would only distract from the test of activity.
    tested = stored.get("enrichment")
    if tested and len(tested["table"]) and (tested["n_permutations"] or "activity" not in stored):
        yield "enrichment", enrichment.dot_plot(tested)


def _checks(adata: AnnData, key: str) -> Figures:
    stored = slots.results(adata, key)
    fit = stored["fit"]
    yield "cv_curve", diagnostics.cv_curve(fit)
    yield "residuals", diagnostics.residuals(stored)
    # A ridge model selects nothing: its paths only shrink, and its largest coefficients are not its best genes.
    selects = (fit["candidates"].query("kept")["l1_ratio"] > 0).any()
    if selects:
        yield "paths", diagnostics.paths(fit, diagnostics.best_candidate(fit))
    if fit["n_selected"] and selects:
        yield "coefficients", signature.coefficients(signature.ranked_genes(adata, key))
    if validation := stored.get("validation"):
        # The page gives one gain over the clinical factors: that of the Cox models, where there are any.
        shown_elsewhere = [PANEL] + ["clinical"] * ("concordance" in validation.get("clinical", {}))
        table = validation["comparisons"][~validation["comparisons"]["variant"].isin(shown_elsewhere)]
        if len(table) > 1:
            yield "comparison", performance.comparison({**validation, "comparisons": table})


def _panel(stored: Results) -> Figures:
    results, of_panel = main_results(stored), main_results(stored, panel=True)
    if not of_panel or not stored["panel"]["n_genes"]:
        return
    yield "panel_sizes", panel.sizes({name: results[name] for name in of_panel}, stored["panel"]["n_asked"])
    if "comparison" in stored:
        yield "signatures", panel.signatures(in_order(stored["comparison"]["sets"]), results)
    if (name := next(iter(of_panel))) != LEFT_OUT:
        result = {**results[name], **of_panel[name]}
        suffix = file_suffixes(stored)[name]
        yield f"panel_kaplan_meier_{suffix}", survival.kaplan_meier(name, result, panel=True)
        if "roc" in of_panel[name]:
            yield f"panel_roc_{suffix}", performance.roc(name, result, panel=True)
        if "calibration" in of_panel[name]:
            yield f"panel_calibration_{suffix}", performance.calibration(name, result, panel=True)


def _across_cohorts(adata: AnnData, key: str) -> Figures:
    stored = slots.evaluation(adata, key)
    if len(test_results(stored)) + len(left_out_results(stored)) > 1:
        table = get.cohorts(adata, key=key)
        yield "forest", cohorts.cohort_forest(table, "c_index")
        if table["hazard_ratio_per_sd"].notna().any():
            yield "forest_hazard_ratio", cohorts.cohort_forest(table, "hazard_ratio_per_sd")


def clinical_results(stored: Evaluation) -> dict[str, Mapping[str, Any]]:
    """The sets of patients that have clinical factors or, if none has, the first with a decision curve."""
    results = main_results(stored)
    with_factors = {name: result for name, result in results.items() if "clinical" in result}
    return with_factors or dict([(name, each) for name, each in results.items() if "decision_curves" in each][:1])


def _clinical(stored: Evaluation) -> Figures:
    suffixes = file_suffixes(stored)
    for name, result in clinical_results(stored).items():
        if (curves := clinical.decision_curves_of(result)) is not None:
            plot = clinical.decision_curve(name, result, curves, curves["horizon"].max())
            yield f"decision_curve_{suffixes[name]}", plot
        if "clinical" in result and len(result["clinical"]["subgroups"]):
            yield f"subgroups_{suffixes[name]}", clinical.subgroups(name, result)


def _beside_factors(stored: Evaluation) -> Figures:
    """A nomogram is drawn for one set of patients: the test cohort with most events, or else the validation."""
    suffixes, results, of_panel = file_suffixes(stored), main_results(stored), main_results(stored, panel=True)
    for name, result in results.items():
        if "clinical" in result:
            beside = of_panel.get(name, {}).get("clinical")
            yield f"hazard_ratios_{suffixes[name]}", factors.hazard_ratios(name, result, beside)
            if "roc" in result["clinical"]:
                yield f"clinical_roc_{suffixes[name]}", factors.roc(name, result, beside)
    everyone = held_out_results(stored)
    if having := [name for name, result in everyone.items() if "nomogram" in result.get("clinical", {})]:
        name = max(having, key=lambda name: ("scaling" in everyone[name], everyone[name]["n_events"]))
        yield "clinical_nomogram", nomogram.with_factors(name, everyone[name], "score")
        if "nomogram" in (own := everyone[name].get("controls", {}).get(PANEL, {})).get("clinical", {}):
            yield "panel_clinical_nomogram", nomogram.with_factors(name, {**everyone[name], **own}, "panel")


def _ranked(adata: AnnData, key: str) -> Figures:
    stored = slots.evaluation(adata, key)
    for name, result in list(held_out_results(stored).items())[:1]:
        yield "ranked_risk", ranked.ranked(adata, key, name, result)
        if own := result.get("controls", {}).get(PANEL):
            yield "panel_ranked_risk", ranked.ranked(adata, key, name, {**result, **own}, panel=True)


def _treatment(adata: AnnData, key: str) -> Figures:
    stored, question = slots.evaluation(adata, key), question_of(adata)
    for name, result in held_out_results(stored).items():
        if "treatment" in result:
            suffix = file_suffixes(stored)[name]
            for group in ("low", "high") * (name != LEFT_OUT):
                yield f"treatment_{group}_{suffix}", treatment.curves(name, result, question, group)
            yield f"treatment_along_score_{suffix}", treatment.along_score(name, result, "score")
    for name, own in [each for each in main_results(stored, panel=True).items() if "treatment" in each[1]][:1]:
        suffix, result = file_suffixes(stored)[name], {**main_results(stored)[name], **own}
        for group in ("low", "high") * (name != LEFT_OUT):
            yield f"panel_treatment_{group}_{suffix}", treatment.curves(name, result, question, group, panel=True)
        yield f"panel_treatment_along_score_{suffix}", treatment.along_score(name, result, "panel")


def _held_out(stored: Evaluation) -> Figures:
    """Cohorts differ in their baseline, so survival and calibration are never drawn over several at once."""
    suffixes, main = file_suffixes(stored), main_results(stored)
    for name, result in held_out_results(stored).items():
        if name != LEFT_OUT:
            yield f"kaplan_meier_{suffixes[name]}", survival.kaplan_meier(name, result)
        if name not in main:
            continue
        if "roc" in result:
            yield f"roc_{suffixes[name]}", performance.roc(name, result)
        elif "over_time" in result:
            yield f"auc_{suffixes[name]}", performance.auc(name, result)
        if "calibration" in result and name != LEFT_OUT:
            yield f"calibration_{suffixes[name]}", performance.calibration(name, result)
