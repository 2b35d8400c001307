"""A run's stored results in brief: the held-out results, the warnings and summary.json."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._json_types import json_ready
from aftnet_bio._results import slots
from aftnet_bio._results.schema import LeftOut, Results, TestResult
from aftnet_bio._validation.across_cohorts import counts_in_summary, pooled_performance
from aftnet_bio._validation.assessment import PANEL

NESTED_CV = "nested cross-validation"
LEFT_OUT = "leaving each cohort out"
_STEPS = ("fit", "validation", "stability", "activity", "enrichment", "panel", "comparison")
_N_LEADING = 20


def test_results(stored: Results) -> list[TestResult]:
    """In the order in which they were added."""
    return in_order(stored.get("tests", {}))


def held_out_results(stored: Results) -> dict[str, Mapping[str, Any]]:
    """Every measurement on unseen patients, by name: the test cohorts, the left-out ones, then their whole."""
    named: dict[str, Mapping[str, Any]] = {str(result["name"]): result for result in test_results(stored)}
    named |= {f"{result['name']} (left out)": result for result in left_out_results(stored)}
    return named | ({validation_name(stored): stored["validation"]} if "validation" in stored else {})


def validation_name(stored: Results) -> str:
    return LEFT_OUT if "cohorts" in stored else NESTED_CV


def left_out_results(stored: Results) -> list[LeftOut]:
    """In the order in which the cohorts were given."""
    return in_order(stored["validation"].get("left_out", {}) if "validation" in stored else {})


def in_order(numbered: Mapping[str, Any]) -> list[Any]:
    """Lists are stored as numbered entries, whose order an h5ad file does not keep."""
    return [numbered[number] for number in sorted(numbered, key=int)]


def panel_results(results: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The panel's metrics in each of these sets of patients, named as they are. Empty where it was not measured."""
    return [{"name": each["name"], **each.get("controls", {}).get(PANEL, {})} for each in results]


def pooled_tests(results: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The random-effects summary of the independent test cohorts, if there are several."""
    usable = [each for each in results if counts_in_summary(each)]
    return pooled_performance(usable) if len(usable) > 1 and "hazard_ratio_per_sd" in usable[0] else {}


def all_warnings(adata: AnnData, key: str) -> list[str]:
    stored = slots.results(adata, key)
    sections: list[Any] = [slots.cohort_record(adata), stored, *(stored.get(step, {}) for step in _STEPS)]
    warnings = [str(sentence) for section in sections for sentence in section.get("warnings", ())]
    for result in test_results(stored):
        own = [*result.get("cohort", {}).get("warnings", ()), *result["warnings"], *result.get("panel_warnings", ())]
        warnings += [
            text if result["name"] in text else f"{result['name']}: {text}" for text in own if text not in warnings
        ]
    return list(dict.fromkeys(warnings))


def significant_terms(stored: Results) -> list[str]:
    table = stored["enrichment"]["table"]
    return table["term"][table["significant"]].unique().tolist() if "significant" in table else []


def summarise(adata: AnnData, key: str) -> dict[str, Any]:
    stored = slots.whole_results(adata, key)
    summary: dict[str, Any] = {
        "format_version": stored["format_version"],
        "cohort": slots.cohort_fact(adata, "name", "cohort"),
        "endpoint": slots.cohort_fact(adata, "endpoint"),
        "time_unit": slots.cohort_fact(adata, "time_unit"),
        **_figures(stored["fit"], "candidates", "covariates"),
        "settings": dict(sorted(stored["params"].items())),
        "network": _figures(stored["network"]),
        "tests": [_figures(result, "notes") for result in test_results(stored)],
    }
    if "validation" in stored:
        summary["nested_cv"] = _figures(stored["validation"], "comparisons", "notes")
    if "stability" in stored:
        summary["stability"] = _figures(stored["stability"])
    if "enrichment" in stored:
        summary["enrichment"] = _figures(stored["enrichment"]) | {"significant_terms": significant_terms(stored)}
    return json_ready(summary | _cohorts(stored) | _findings(stored) | {"warnings": all_warnings(adata, key)})


def _cohorts(stored: Results) -> dict[str, Any]:
    summary: dict[str, Any] = {"cohorts": stored["cohorts"]} if "cohorts" in stored else {}
    if left_out := left_out_results(stored):
        summary["left_out"] = [_figures(result, "notes") for result in left_out]
        summary["left_out_pooled"] = _figures(stored["validation"]["pooled"])
    if pooled := pooled_tests(test_results(stored)):
        summary["tests_pooled"] = _figures(pooled)
    return summary


def _findings(stored: Results) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    if "genes" in stored:
        genes = stored["genes"]
        n_significant = (genes["q"] <= SIGNIFICANCE).sum()
        summary["genes"] = {"n_significant": n_significant, "leading": genes["gene"].head(_N_LEADING).tolist()}
    if "activity" in stored:
        passed = stored["activity"]["table"].query("significant")
        named = {"significant_terms": passed["term"].tolist(), "themes": passed["theme"].unique().tolist()}
        summary["activity"] = _figures(stored["activity"]) | named
    if "panel" in stored:
        summary["panel"] = _panel(stored)
    if "comparison" in stored:
        summary["comparison"] = [_figures(each, "table", "notes") for each in in_order(stored["comparison"]["sets"])]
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
    results = held_out_results(slots.whole_results(adata, key))
    if not panel:
        return results
    slots.panel(adata, key)
    return {
        name: {"n_shared_patients": result.get("n_shared_patients", 0), **result["controls"][PANEL]}
        for name, result in results.items()
        if PANEL in result.get("controls", {})
    }
