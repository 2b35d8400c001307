"""A run's stored results in brief: the held-out results, the warnings and summary.json."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._json_types import json_ready
from aftnet_bio._results import slots
from aftnet_bio._results.conditions import condition_warnings
from aftnet_bio._results.question import question_of, question_warnings, unmeasured_candidates
from aftnet_bio._results.schema import Evaluation, LeftOut, Results, TestResult
from aftnet_bio._results.slots import in_order
from aftnet_bio._validation.across_cohorts import counts_in_summary, is_new_evidence, pooled_performance
from aftnet_bio._validation.assessment import PANEL
from aftnet_bio._validation.treatment import pooled_interaction
from aftnet_bio._validation.verdicts import RANKS, prediction_verdict
from aftnet_bio._wording import Notice

NESTED_CV = "nested cross-validation"
LEFT_OUT = "leaving each cohort out"
_STEPS = ("fit", "validation", "stability", "activity", "enrichment", "panel", "comparison")
_N_LEADING = 20


def test_results(stored: Evaluation) -> list[TestResult]:
    """In the order in which they were added."""
    return in_order(stored.get("tests", {}))


def held_out_results(stored: Evaluation) -> dict[str, Mapping[str, Any]]:
    """Every measurement on unseen patients, by name: the test cohorts, the left-out ones, then their whole."""
    named: dict[str, Mapping[str, Any]] = {str(result["name"]): result for result in test_results(stored)}
    named |= {f"{result['name']} (left out)": result for result in left_out_results(stored)}
    return named | ({validation_name(stored): stored["validation"]} if "validation" in stored else {})


def validation_name(stored: Evaluation) -> str:
    return LEFT_OUT if "cohorts" in stored else NESTED_CV


def left_out_results(stored: Evaluation) -> list[LeftOut]:
    """In the order in which the cohorts were given."""
    return in_order(stored["validation"].get("left_out", {}) if "validation" in stored else {})


def panel_results(results: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The panel's metrics in each of these sets of patients, named as they are. Empty where it was not measured."""
    return [{"name": each["name"], **each.get("controls", {}).get(PANEL, {})} for each in results]


def pooled_tests(results: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The random-effects summary of the independent test cohorts, with its verdict, if there are several."""
    usable = [each for each in results if counts_in_summary(each)]
    if len(usable) < 2 or "hazard_ratio_per_sd" not in usable[0]:
        return {}
    pooled = pooled_performance(usable)
    pooled |= {"has_extreme_values": True} if any(each.get("has_extreme_values") for each in usable) else {}
    return pooled | prediction_verdict(pooled, claim=usable[0].get("claim", RANKS))


def treatment_summary(stored: Evaluation) -> dict[str, Any]:
    """The one test of interaction, over the test cohorts and the validation."""
    results: list[Any] = [*test_results(stored), stored.get("validation", {})]
    return pooled_interaction(each["treatment"] for each in results if "treatment" in each and is_new_evidence(each))


def all_warnings(adata: AnnData, key: str) -> list[Notice]:
    stored = slots.evaluation(adata, key)
    codes = slots.warning_codes(stored)

    def coded(section: Any, default: str = "other", field: str = "warnings") -> list[Notice]:
        return [Notice(codes.get(text, default), text) for text in map(str, section.get(field, ()))]

    # A given score's first cohort is among its tests.
    warnings = coded(slots.cohort_record(adata), "reading") + question_warnings(adata) if "fit" in stored else []
    warnings = condition_warnings(stored) + warnings + coded(stored)
    warnings += [notice for step in _STEPS for notice in coded(stored.get(step, {}))]
    for result in test_results(stored):
        own = coded(result.get("cohort", {}), "reading") + coded(result) + coded(result, field="panel_warnings")
        warnings += [
            each.prefixed(f"{result['name']}: " * (result["name"] not in each)) for each in own if each not in warnings
        ]
    return list(dict.fromkeys(warnings))


def significant_terms(stored: Results) -> list[str]:
    table = stored["enrichment"]["table"]
    return table["term"][table["significant"]].unique().tolist() if "significant" in table else []


def summarise(adata: AnnData, key: str) -> dict[str, Any]:
    stored = slots.evaluation(adata, key)
    summary: dict[str, Any] = {
        "format_version": stored["format_version"],
        "cohort": slots.cohort_fact(adata, "name", "cohort"),
        "endpoint": slots.cohort_fact(adata, "endpoint"),
        "time_unit": slots.cohort_fact(adata, "time_unit"),
        **(_of_fit(slots.results(adata, key)) if "fit" in stored else _of_given_score(stored)),
        "settings": dict(sorted(stored["params"].items())),
        "tests": [_figures(result, "notes") for result in test_results(stored)],
    }
    if pooled := pooled_tests(test_results(stored)):
        summary["tests_pooled"] = _figures(pooled)
    if "comparison" in stored:
        summary["comparison"] = [_figures(each, "table", "notes") for each in in_order(stored["comparison"]["sets"])]
    summary |= _of_question(adata, stored)
    warnings = all_warnings(adata, key)
    summary |= {"warnings": list(map(str, warnings)), "warning_codes": [each.code for each in warnings]}
    return json_ready(summary)


def _of_question(adata: AnnData, stored: Evaluation) -> dict[str, Any]:
    question = question_of(adata)
    summary: dict[str, Any] = {"question": asked} if (asked := question.to_stored()) else {}
    if question.arms:
        sets = [
            {"name": name} | _figures(each["treatment"], "effects", "interactions")
            for name, each in held_out_results(stored).items()
            if "treatment" in each
        ]
        summary["treatment"] = treatment_summary(stored) | {"sets": sets}
    if question.genes:
        compared = in_order(stored["comparison"]["sets"]) if "comparison" in stored else []
        summary["candidates"] = {
            "unmeasured": unmeasured_candidates(adata),
            "against_random": [
                {"name": each["name"], **each["candidates"]} for each in compared if "candidates" in each
            ],
        }
    return summary


def _of_given_score(stored: Evaluation) -> dict[str, Any]:
    tests = test_results(stored)
    scores = [
        {name: each[name] for name in ("name", "kind")} | {"n_genes": len(each["genes"])}
        for each in in_order(stored["scores"])
    ]
    sizes = {name: sum(each[name] for each in tests) for name in ("n_samples", "n_events")}
    return {"score": scores[0], "compared": scores[1:], **sizes, "not_evaluated": stored["not_evaluated"]}


def _of_fit(stored: Results) -> dict[str, Any]:
    summary = _figures(stored["fit"], "candidates", "gene_trust") | {"network": _figures(stored["network"])}
    summary["covariates"] = stored["fit"]["covariates"].assign(weight=lambda terms: 0.0 - terms["coefficient"])
    if "validation" in stored:
        summary["nested_cv"] = _figures(stored["validation"], "comparisons", "notes")
    if "stability" in stored:
        summary["stability"] = _figures(stored["stability"])
    if "enrichment" in stored:
        summary["enrichment"] = _figures(stored["enrichment"]) | {"significant_terms": significant_terms(stored)}
    return summary | _cohorts(stored) | _findings(stored)


def _cohorts(stored: Results) -> dict[str, Any]:
    summary: dict[str, Any] = {"cohorts": stored["cohorts"]} if "cohorts" in stored else {}
    if left_out := left_out_results(stored):
        summary["left_out"] = [_figures(result, "notes") for result in left_out]
        summary["left_out_pooled"] = _figures(stored["validation"]["pooled"])
    return summary


def _findings(stored: Results) -> dict[str, Any]:
    n_significant, leading = (stored["genes"]["q"] <= SIGNIFICANCE).sum(), stored["genes"]["gene"].head(_N_LEADING)
    summary: dict[str, Any] = {"genes": {"n_significant": n_significant, "leading": leading.tolist()}}
    if "activity" in stored:
        passed = stored["activity"]["table"].query("significant")
        named = {"significant_terms": passed["term"].tolist(), "themes": passed["theme"].unique().tolist()}
        summary["activity"] = _figures(stored["activity"]) | named
    if "panel" in stored:
        summary["panel"] = _panel(stored)
    return summary


def _panel(stored: Results) -> dict[str, Any]:
    tests = panel_results(test_results(stored))
    panel = {name: value for name, value in _figures(stored["panel"]).items() if name != "model"}
    panel |= {"genes": stored["panel"]["table"]["gene"].tolist(), "tests": [_figures(each) for each in tests]}
    if pooled := pooled_tests(tests):
        panel["tests_pooled"] = _figures(pooled)
    if "validation" in stored and PANEL in stored["validation"].get("controls", {}):
        panel["nested_cv"] = _figures(stored["validation"]["controls"][PANEL])
        if left_out := panel_results(left_out_results(stored)):
            panel["left_out"] = [_figures(each) for each in left_out]
            panel["left_out_pooled"] = _figures(stored["validation"]["panel_pooled"])
    return panel


def _figures(section: Mapping[str, Any], *tables: str) -> dict[str, Any]:
    """The single values of a section, and the named tables."""
    bulky = (Mapping, pd.DataFrame, np.ndarray, list)
    return {name: value for name, value in sorted(section.items()) if name in tables or not isinstance(value, bulky)}


def held_out_of(adata: AnnData, key: str, *, panel: bool = False) -> dict[str, Mapping[str, Any]]:
    """`held_out_results` of the whole score or of the panel. A subset of the cohort is refused."""
    results = held_out_results(slots.evaluation(adata, key))
    if not panel:
        return results
    slots.panel(adata, key)
    return {
        name: {"n_shared_patients": result.get("n_shared_patients", 0), **result["controls"][PANEL]}
        for name, result in results.items()
        if PANEL in result.get("controls", {})
    }
