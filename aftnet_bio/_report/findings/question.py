"""The answers to the study's own question: whether the score is predictive, and what the candidate genes are worth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from anndata import AnnData

from aftnet_bio._report.findings.prediction import main_results, trusted_results
from aftnet_bio._report.findings.statement import Finding, place, places, where
from aftnet_bio._results import slots
from aftnet_bio._results.described import arm_table
from aftnet_bio._results.question import candidates_of, question_of
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import treatment_summary
from aftnet_bio._validation.across_cohorts import is_new_evidence
from aftnet_bio._validation.clinical.patients import MIN_EVENTS
from aftnet_bio._wording import group_name, listed, number, one_line, p_value, with_interval

# Arms differ if the difference is both beyond chance and large enough to matter.
_IMBALANCE, _IMBALANCE_P = 0.2, 0.01
_CHOSEN = "Genes or weights appear to have been chosen by the training patients' survival."
_NOT_CAUSAL = "Unless the treatment was randomised, none of this shows what it causes."


def question_findings(adata: AnnData, key: str) -> dict[str, Finding]:
    question, findings = question_of(adata), {}
    if question.arms:
        findings["treatment"] = _treatment(adata, key)
    if question.genes and "fit" in slots.evaluation(adata, key):
        findings["candidates"] = _candidates(adata, key)
    return findings


def _treatment(adata: AnnData, key: str) -> Finding:
    stored, contrast = slots.evaluation(adata, key), one_line(question_of(adata).contrast, 100)
    sets = {name: each["treatment"] for name, each in main_results(stored).items() if "treatment" in each}
    independent = {name: each for name, each in sets.items() if is_new_evidence(main_results(stored)[name])}
    tested = {name: each for name, each in independent.items() if each["verdict"] != "untested"}
    if not tested:
        reason = "it needs held-out patients whose treatment is known"
        if sets:
            among = ", among patients who have every factor" * any(each["adjusted_for"] for each in sets.values())
            needs = f"it needs {MIN_EVENTS} events in each arm{among}"
            reason = needs if independent else "these patients are no fair test"
        return Finding("untested", f"Whether the effect of {contrast} depends on the score was not tested: {reason}.")
    pooled = treatment_summary(stored)
    factor = with_interval(*(pooled[f"interaction{part}"] for part in ("", "_lower", "_upper")))
    adjusted = ", adjusted" * all(each["adjusted_for"] for each in tested.values())
    figures = (
        f"In {places(list(tested))}{' together' * (len(tested) > 1)}, the treatment's hazard ratio changes by a factor "
        f"of {factor} per SD of the score (interaction p = {p_value(pooled['interaction_p'])}{adjusted})."
    )
    n_complete = sum(each["n_complete"] for each in tested.values())
    if n_complete < (n_known := sum(len(each["samples"]) for each in tested.values())):
        figures += f" That test counts only the {n_complete:,} of {n_known:,} patients who have every factor."
    if any("competing" in each["samples"] for each in tested.values()):
        figures += " These hazard ratios are cause-specific."
    if pooled["verdict"] == "predictive":
        more = "more" if pooled["interaction"] < 1 else "less"
        lead = f"The score is predictive for {contrast}: the higher it is, the {more} the treatment is favoured."
    else:
        lead = f"The score is not shown to be predictive: the effect of {contrast} may be the same at every score."
    largest = max(tested, key=lambda name: tested[name]["samples"]["event"].sum())
    details = [figures, _by_group(largest, main_results(stored)[largest]), *_imbalance(adata, key, tested), _NOT_CAUSAL]
    return Finding(pooled["verdict"], lead, details, is_found=pooled["verdict"] == "predictive")


def _by_group(name: str, result: Mapping[str, Any]) -> str:
    evidence = result["treatment"]
    rows, kind = evidence["effects"].set_index("risk_group"), "adjusted_" * bool(evidence["adjusted_for"])
    overall, low, high = (
        with_interval(*rows.loc[group, [f"{kind}hazard_ratio", f"{kind}lower", f"{kind}upper"]])
        for group in ("all", "low", "high")
    )
    ratio = f"{kind.replace('_', ' ')}hazard ratio"
    return (
        f"In {place(name)}, the treatment's {ratio} is {overall} overall, {low} at {group_name('low', result)} and "
        f"{high} at {group_name('high', result)}."
    )


def _imbalance(adata: AnnData, key: str, sets: Mapping[str, Mapping[str, Any]]) -> list[str]:
    differing: list[str] = []
    for name, evidence in sets.items():
        table = arm_table(adata, key, name, evidence)
        differs = (table["standardised_difference"] > _IMBALANCE) & (table["p_value"] < _IMBALANCE_P)
        differing += [one_line(each.removesuffix(" (SD)"), 30) for each in table["characteristic"][differs]]
    return [f"The arms differ in {listed(list(dict.fromkeys(differing)))}."] if differing else []


def _candidates(adata: AnnData, key: str) -> Finding:
    stored, question = slots.results(adata, key), question_of(adata)
    name, n_measured = one_line(question.genes_name, 80), candidates_of(adata).sum()
    measured = f"Of the {len(question.genes):,} genes of {name}, {n_measured:,} were measured."
    measured += " exclusions.tsv lists the rest." * bool(n_measured < len(question.genes))
    sets = in_order(stored["comparison"]["sets"]) if "comparison" in stored else []
    tests = {each["name"]: each["candidates"] for each in sets if "candidates" in each}
    tests = {at: each for at, each in tests.items() if at in trusted_results(stored) and np.isfinite(each["p_value"])}
    chosen = [_CHOSEN] if len(stored["leaks"]) else []
    if not tests:
        reason = "independent held-out patients, and three times its number of genes in the table"
        return Finding(
            "untested", f"The candidates were not set against random lists: that needs {reason}.", [*chosen, measured]
        )
    shown = {at: each["beats_random"] for at, each in tests.items()}
    lead = where(
        shown,
        "The candidates beat random lists of their size",
        "The candidates are not shown to beat random lists of their size",
    )
    figures = [
        f"{number(each['c_index'])} against {number(each['random_c_index'])} in {place(at)} "
        f"(p = {p_value(each['p_value'])})"
        for at, each in tests.items()
    ]
    details = [f"With every list weighted alike, their C-index is {listed(figures)}.", *chosen, measured]
    return Finding(
        "beats-random" if any(shown.values()) else "like-random", lead, details, is_found=any(shown.values())
    )
