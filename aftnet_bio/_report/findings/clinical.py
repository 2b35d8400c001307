"""Whether the genes add to clinical factors."""

from collections.abc import Mapping, Sequence
from typing import Any

from aftnet_bio._report.findings.prediction import remains_prognostic, trusted_results
from aftnet_bio._report.findings.statement import Finding, place, places, where
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import pooled_tests, test_results
from aftnet_bio._validation.across_cohorts import ADJUSTED, adjusted_for, counts_in_summary, counts_when_adjusted
from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.verdicts import GOOD
from aftnet_bio._wording import counted, listed, one_line, p_value, with_interval
from aftnet_bio.pl._drawing.rows import Interval, interval_of


def clinical_finding(stored: Evaluation) -> Finding:
    """Sets of patients can have different factors. Those with the most decide, or else the test cohorts' summary."""
    by_factors: dict[tuple[str, ...], dict[str, Any]] = {}
    untestable, subject = [], "the whole gene score" if "fit" in stored else "it"
    for name, result in trusted_results(stored).items():
        if factors := adjusted_for(result):
            by_factors.setdefault(tuple(factors), {})[_really_in(name, result)] = result["clinical"]
        elif "clinical" in result and len(result["clinical"]["hazard_ratios"]) > 1:
            untestable.append(f"No adjusted model could be fitted in {place(name)}{_complete(result['clinical'])}.")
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
        if poor := [name for name in gains if gains[name][0] > 0 and _of_factors_alone(evidence[name]) < 0.5]:
            details.append(f"In {places(poor)} the factors alone do worse than chance, which inflates that gain.")
    if weaker := [name for name in passed if name in of_panel and not remains_prognostic(of_panel[name]["clinical"])]:
        details.append(f"The panel is not shown to remain prognostic in {places(weaker, 'or')}.")
    details += [
        f"Most patients are not counted in {place(name)}{_complete(each['clinical'])}."
        for name, each in trusted_results(stored).items()
        if tuple(adjusted_for(each)) == fullest and 2 * each["clinical"]["n_complete"] < each["clinical"]["n_samples"]
    ]
    details += [_sentence(subject, factors, by_factors[factors], only=True) for factors in others]
    sentences, adds = [_sentence(subject, fullest, evidence), *details, *untestable], bool(passed)
    if ADJUSTED in (pooled := pooled_tests(test_results(stored))):
        pooled_adds, sentence = _pooled(pooled)
        together = [sentence, *_without_the_unadjusted(test_results(stored))]
        if "fit" in stored:
            sentences[1:1] = together
        else:
            sentences[:1] = [*together, f"Cohort by cohort, {sentences[0][0].lower()}{sentences[0][1:]}"]
        adds = adds or pooled_adds if "fit" in stored else pooled_adds
    return Finding("adds" if adds else "unproven", sentences[0], sentences[1:], is_found=adds)


def _really_in(name: str, result: Mapping[str, Any]) -> str:
    """Left-out cohorts that lack a factor have no patient in the adjusted model, so they are not named."""
    cohorts, used = in_order(result.get("left_out", {})), result["clinical"]["samples"].query("complete").index
    counted_in = [str(each["name"]) for each in cohorts if each["samples"].index.isin(used).any()]
    return name if len(counted_in) == len(cohorts) else f"the left-out {listed(counted_in)}"


def _pooled(pooled: Mapping[str, Any]) -> tuple[bool, str]:
    direction = -1 if pooled["verdict"] == "protective" else 1
    remains = pooled["verdict"] in GOOD and direction * pooled[f"{ADJUSTED}_z"] > Z_95
    remains = remains and direction * (pooled[ADJUSTED] - 1) > 0
    return remains, (
        f"Over {pooled['n_adjusted_cohorts']} test cohorts, each adjusted for the factors that it has, the score "
        f"{'remains' if remains else 'is not shown to remain'} prognostic: its average hazard ratio per SD is "
        f"{with_interval(*interval_of(pooled, ADJUSTED))}, "
        f"with a combined p of {p_value(pooled[f'{ADJUSTED}_p_value'])}."
    )


def _without_the_unadjusted(results: Sequence[Mapping[str, Any]]) -> list[str]:
    """Or the loss of a cohort would pass for the effect of adjusting."""
    left_out = [each["name"] for each in results if counts_in_summary(each) and not counts_when_adjusted(each)]
    if not left_out:
        return []
    same = interval_of(pooled_tests(filter(counts_when_adjusted, results)), "hazard_ratio_per_sd")
    return [
        f"That leaves out {places(left_out)}, which could not be adjusted: compare it with {with_interval(*same)}, the "
        "unadjusted average of the same cohorts."
    ]


def _sentence(subject: str, factors: Sequence[str], evidence: Mapping[str, Any], *, only: bool = False) -> str:
    named = listed([one_line(factor, 30) for factor in factors])
    start = "It" if subject == "it" else "The gene score"
    return where(
        {name: remains_prognostic(each) for name, each in evidence.items()},
        f"Adjusted {'only ' * only}for {named}, {subject} remains prognostic",
        f"{start} is not shown to add to {named} in {places(list(evidence), 'or')}",
    )


def _complete(clinical: Mapping[str, Any]) -> str:
    return f", where {clinical['n_complete']:,} of {counted(clinical['n_samples'], 'patient')} have every factor"


def gain_of(clinical: Mapping[str, Any]) -> Interval:
    return interval_of(clinical["concordance"].iloc[-1], "gain")


def _without_cox_models(stored: Evaluation) -> Finding:
    untested = f"Whether {'the genes add' if 'fit' in stored else 'it adds'} to clinical factors was not tested"
    if not len(stored["params"].get("covariates", ())) and not len(stored["adjust"]):
        return Finding("none-named", f"{untested}: none were named.")
    if "validation" in stored and "clinical" not in stored["validation"]:
        helped = stored["validation"]["genes_verdict"] == "helped"
        return Finding("adds" if helped else "unproven", stored["validation"]["genes_text"], is_found=helped)
    return Finding(
        "not-tested",
        f"{untested}: they are missing or constant in all independent patients."
        if trusted_results(stored)
        else f"{untested}: that needs independent patients.",
    )


def _of_factors_alone(evidence: Mapping[str, Any]) -> float:
    """Their cross-validated C-index, which tends to fall under 0.5 if they predict nothing."""
    return float(evidence["concordance"]["c_index"].iloc[0])
