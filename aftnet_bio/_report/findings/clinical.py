"""Whether the genes add to clinical factors."""

from collections.abc import Mapping
from typing import Any

from aftnet_bio._report.findings.prediction import main_results, trusted_results
from aftnet_bio._report.findings.statement import Finding, place, where
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import listed, one_line, with_interval
from aftnet_bio.pl._drawing.rows import Interval, interval_of


def clinical_finding(stored: Results) -> Finding:
    """The gain is always that of the cross-validated Cox models, which cover every named factor."""
    evidence = {
        name: result["clinical"]
        for name, result in trusted_results(stored).items()
        if "clinical" in result and len(result["clinical"]["hazard_ratios"]) > 1
    }
    if not evidence:
        return _without_cox_models(stored)
    terms = (term for each in evidence.values() for term in each["hazard_ratios"]["term"].iloc[1:])
    factors = listed([one_line(term, 30) for term in dict.fromkeys(terms)])
    counts = {name: each["hazard_ratios"]["adjusted_lower"].iloc[0] > 1 for name, each in evidence.items()}
    lead = where(
        counts, f"Adjusted for {factors}, the genes remain prognostic", f"The genes are not shown to add to {factors}"
    )
    gains = {name: gain_of(each) for name, each in evidence.items() if "concordance" in each}
    details = []
    if gains:
        figures = listed([f"{with_interval(*gain, '+.3f')} in {place(name)}" for name, gain in gains.items()])
        doubt = ", so a gain is not shown" * (not any(gain[1] > 0 for gain in gains.values()))
        details = [f"They change the clinical model's C-index by {figures}{doubt}."]
    return Finding(lead, details, is_found=any(counts.values()))


def gain_of(clinical: Mapping[str, Any]) -> Interval:
    return interval_of(clinical["concordance"].iloc[-1], "gain")


def _without_cox_models(stored: Results) -> Finding:
    untested = "Whether the genes add to clinical factors was not tested"
    if not len(stored["fit"]["covariates"]) and not len(stored.get("adjust", ())):
        return Finding(f"{untested}: none were named.")
    if "validation" in stored and "clinical" not in stored["validation"]:  # format 1
        return Finding(stored["validation"]["genes_text"], is_found=stored["validation"]["genes_verdict"] == "helped")
    return Finding(f"{untested}: no independent patients have them." if main_results(stored) else f"{untested}.")
