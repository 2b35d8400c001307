"""Whether the genes add to clinical factors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aftnet_bio._report.findings.prediction import main_results, remains_prognostic, trusted_results
from aftnet_bio._report.findings.statement import Finding, place, places, where
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import counted, listed, one_line, with_interval
from aftnet_bio.pl._drawing.rows import Interval, interval_of


def clinical_finding(stored: Results) -> Finding:
    """Sets of patients can have different factors. Only those with the most support the finding."""
    by_factors: dict[tuple[str, ...], dict[str, Any]] = {}
    untestable = []
    for name, result in trusted_results(stored).items():
        if "clinical" in result and len(table := result["clinical"]["hazard_ratios"]) > 1:
            if np.isnan(table["adjusted_hazard_ratio"].iloc[0]):
                untestable.append(f"No adjusted model could be fitted in {place(name)}{_complete(result['clinical'])}.")
            else:
                adjusted_for = table["term"].iloc[1:][table["adjusted_hazard_ratio"].notna()]
                by_factors.setdefault(tuple(dict.fromkeys(adjusted_for)), {})[name] = result["clinical"]
    by_factors.pop((), None)
    if not by_factors:
        return Finding("not-estimable", " ".join(untestable)) if untestable else _without_cox_models(stored)
    fullest, *others = sorted(by_factors, key=len, reverse=True)
    evidence, of_panel = by_factors[fullest], trusted_results(stored, panel=True)
    passed = [name for name, each in evidence.items() if remains_prognostic(each)]
    details = []
    if gains := {name: gain_of(each) for name, each in evidence.items() if "concordance" in each}:
        figures = listed([f"{with_interval(*gain, '+.3f')} in {place(name)}" for name, gain in gains.items()])
        doubt = ", so a gain is not shown" * (not any(gain[1] > 0 for gain in gains.values()))
        details.append(f"It changes the clinical model's C-index by {figures}{doubt}.")
    if weaker := [name for name in passed if name in of_panel and not remains_prognostic(of_panel[name]["clinical"])]:
        details.append(f"The panel is not shown to remain prognostic in {places(weaker, 'or')}.")
    details += [
        f"Most patients are not counted in {place(name)}{_complete(each)}."
        for name, each in evidence.items()
        if 2 * each["n_complete"] < each["n_samples"]
    ]
    details += [_sentence(factors, by_factors[factors], only=True) for factors in others]
    return Finding(
        "adds" if passed else "unproven", _sentence(fullest, evidence), details + untestable, is_found=bool(passed)
    )


def _sentence(factors: Sequence[str], evidence: Mapping[str, Any], *, only: bool = False) -> str:
    named = listed([one_line(factor, 30) for factor in factors])
    return where(
        {name: remains_prognostic(each) for name, each in evidence.items()},
        f"Adjusted {'only ' * only}for {named}, the whole gene score remains prognostic",
        f"The gene score is not shown to add to {named} in {places(list(evidence), 'or')}",
    )


def _complete(clinical: Mapping[str, Any]) -> str:
    return f", where {clinical['n_complete']:,} of {counted(clinical['n_samples'], 'patient')} have every factor"


def gain_of(clinical: Mapping[str, Any]) -> Interval:
    return interval_of(clinical["concordance"].iloc[-1], "gain")


def _without_cox_models(stored: Results) -> Finding:
    untested = "Whether the genes add to clinical factors was not tested"
    if not len(stored["fit"]["covariates"]) and not len(stored["adjust"]):
        return Finding("not-tested", f"{untested}: none were named.")
    if "validation" in stored and "clinical" not in stored["validation"]:
        helped = stored["validation"]["genes_verdict"] == "helped"
        return Finding("adds" if helped else "unproven", stored["validation"]["genes_text"], is_found=helped)
    return Finding(
        "not-tested",
        f"{untested}: they are missing or constant in all independent patients."
        if main_results(stored)
        else f"{untested}.",
    )
