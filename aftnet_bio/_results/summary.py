"""A run's stored results in brief: the held-out results, the warnings and summary.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results, TestResult

NESTED_CV = "nested cross-validation"
_STEPS = ("fit", "validation", "stability", "enrichment")


def test_results(stored: Results) -> list[TestResult]:
    """In the order in which they were added, which an h5ad file does not keep."""
    tests = stored.get("tests", {})
    return [tests[number] for number in sorted(tests, key=int)]


def held_out_results(stored: Results) -> dict[str, Mapping[str, Any]]:
    """Every measurement on unseen patients, by name: the test cohorts, then nested cross-validation."""
    named: dict[str, Mapping[str, Any]] = {str(result["name"]): result for result in test_results(stored)}
    return named | ({NESTED_CV: stored["validation"]} if "validation" in stored else {})


def all_warnings(adata: AnnData, key: str) -> list[str]:
    stored = slots.results(adata, key)
    sections: list[Any] = [slots.cohort_record(adata), stored, *(stored.get(step, {}) for step in _STEPS)]
    warnings = [str(sentence) for section in sections for sentence in section.get("warnings", ())]
    for result in test_results(stored):
        own = [*result.get("cohort", {}).get("warnings", ()), *result["warnings"]]
        warnings += [
            text if result["name"] in text else f"{result['name']}: {text}" for text in own if text not in warnings
        ]
    return list(dict.fromkeys(warnings))


def significant_terms(stored: Results) -> list[str]:
    table = stored["enrichment"]["table"]
    return table["term"][table["significant"]].unique().tolist() if "significant" in table else []


def summarise(adata: AnnData, key: str) -> dict[str, Any]:
    stored = slots.results(adata, key)
    summary: dict[str, Any] = {
        "format_version": slots.RESULTS_FORMAT_VERSION,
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
    return json_ready(summary | {"warnings": all_warnings(adata, key)})


def _figures(section: Mapping[str, Any], *tables: str) -> dict[str, Any]:
    """The single values of a section, and the named tables."""
    bulky = (Mapping, pd.DataFrame, np.ndarray, list)
    return {name: value for name, value in sorted(section.items()) if name in tables or not isinstance(value, bulky)}
