"""How well the score predicts, and whether that owes anything to the genes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._report.findings.statement import Finding, places
from aftnet_bio._results.schema import Evaluation, Results
from aftnet_bio._results.summary import LEFT_OUT, pooled_tests, test_results, validation_name
from aftnet_bio._validation.across_cohorts import on_few_cohorts
from aftnet_bio._validation.assessment import PANEL
from aftnet_bio._validation.verdicts import GOOD, SIZE_DIFFERS, UNTRUSTED, is_miscalibrated, is_on_side, verdict_text
from aftnet_bio.pl._drawing.rows import Interval, interval_of

NOT_MEASURED = "Performance was not measured: there is no test cohort, and nested cross-validation was skipped."
ALL_TESTS = "the test cohorts together"


@dataclass(frozen=True)
class Measured:
    """A C-index in one set of held-out patients. A test cohort that has a share in a summary does not `decide`."""

    name: str
    kind: str
    n_samples: int
    n_events: int
    c_index: Interval
    verdict: str
    text: str
    hazard_ratio: Interval
    n_cohorts: int
    decides: bool = True

    @property
    def needs_its_text(self) -> bool:
        """Whether the verdict cannot be read from the interval."""
        if self.verdict == "unproven":
            return not self.c_index[1] < 0.5 or self.kind == "Pooled"
        return self.verdict in UNTRUSTED or SIZE_DIFFERS in self.text


def main_results(stored: Evaluation, *, panel: bool = False) -> dict[str, Mapping[str, Any]]:
    """The test cohorts and the validation, without the single left-out cohorts."""
    named: dict[str, Mapping[str, Any]] = {str(result["name"]): result for result in test_results(stored)}
    named |= {validation_name(stored): stored["validation"]} if "validation" in stored else {}
    if panel:
        return {name: each["controls"][PANEL] for name, each in named.items() if PANEL in each.get("controls", {})}
    return named


def trusted_results(stored: Evaluation, *, panel: bool = False) -> dict[str, Mapping[str, Any]]:
    return {name: each for name, each in main_results(stored, panel=panel).items() if each["verdict"] not in UNTRUSTED}


def measurements(stored: Evaluation, *, panel: bool = False) -> list[Measured]:
    """Several cohorts are judged by their summary, so that one lucky cohort decides nothing."""
    tests = main_results(stored, panel=panel)
    validation = tests.pop(validation_name(stored), None) if "validation" in stored else None
    pooled = pooled_tests(tests.values())
    is_pooled = np.isfinite(pooled.get("c_index", np.nan))
    if panel and is_pooled:  # its summary stands beside the whole score's, so it must be of the same cohorts
        is_pooled = pooled["n_cohorts"] == pooled_tests(test_results(stored)).get("n_cohorts")
    rows = [
        _measured(name, "Test", result, decides=not (is_pooled or result.get("repeats_a_test")))
        for name, result in tests.items()
    ]
    if is_pooled:
        rows.append(_measured(ALL_TESTS, "Pooled", pooled))
    if validation is not None:
        summary = stored["validation"].get("panel_pooled", {}) if panel else stored["validation"].get("pooled", {})
        if np.isfinite(summary.get("c_index", np.nan)):
            rows.append(_measured(LEFT_OUT, "Pooled", {**validation, **summary}))
        else:
            rows.append(_measured(validation_name(stored), "Training", validation))
    return rows


def _measured(name: str, kind: str, result: Mapping[str, Any], *, decides: bool = True) -> Measured:
    sizes, interval = (int(result["n_samples"]), int(result["n_events"])), interval_of(result, "c_index")
    ratio, n_cohorts = interval_of(result, "hazard_ratio_per_sd"), int(result.get("n_cohorts", 1))
    return Measured(name, kind, *sizes, interval, result["verdict"], verdict_text(result), ratio, n_cohorts, decides)


def deciding(rows: Sequence[Measured]) -> list[Measured]:
    return [row for row in rows if row.decides and row.verdict not in UNTRUSTED]


def prediction_finding(stored: Results) -> Finding:
    rows = measurements(stored)
    usable = deciding(rows)
    good = [row.name for row in usable if row.verdict in GOOD]
    if not rows:
        return Finding("not-tested", NOT_MEASURED)
    if not usable:
        if any(row.verdict == "withheld" for row in rows):
            return Finding(
                "withheld",
                "The verdict is withheld: the genes or their weights appear to have been chosen with these patients' "
                "survival.",
            )
        return Finding(
            "not-independent",
            "The score is not shown to predict survival: it was tested only in patients who include its own.",
        )
    if not good:
        return Finding("unproven", "The score is not shown to predict survival better than chance.")
    details = []
    if not stored["fit"]["n_selected"]:
        details = ["That is due to the clinical covariates alone."]
    elif not genes_predict(stored):
        details = ["That may be due to the clinical covariates alone."]
    how = " weakly" * all(row.verdict == "weak" for row in usable if row.name in good)
    if others := [row.name for row in usable if row.name not in good]:
        lead = (
            f"The evidence is mixed: the score predicts survival{how} in {places(good)}, but that is not confirmed in "
            f"{places(others, 'or')}."
        )
    else:
        lead = f"The score predicts survival{how} in patients who were held out from its training."
    return Finding("mixed" if others else "weak" if how else "predicts", lead, details, is_found=True)


def genes_predict(stored: Results) -> bool:
    """Whether held-out patients show prognostic information in the genes, beyond the model's own covariates."""
    if not stored["fit"]["n_selected"] or not any(row.verdict in GOOD for row in deciding(measurements(stored))):
        return False
    return not len(stored["fit"]["covariates"]) or any(map(_counts_beside_covariates, trusted_results(stored).values()))


def remains_prognostic(clinical: Mapping[str, Any]) -> bool:
    score = clinical["hazard_ratios"].iloc[0]
    return is_on_side(score, "adjusted", clinical.get("direction", 1))


def _counts_beside_covariates(result: Mapping[str, Any]) -> bool:
    if "clinical" in result and not result.get("lacks_covariates"):
        return remains_prognostic(result["clinical"])
    return result.get("genes_verdict") == "helped"


def is_tainted(stored: Results) -> bool:
    """Whether the outcome leaked into the genes, with no independent cohort to speak for them."""
    return len(stored["leaks"]) > 0 and not genes_predict(stored)


def _summaries(stored: Evaluation) -> dict[str, Mapping[str, Any]]:
    summaries: dict[str, Mapping[str, Any]] = {"test": pooled_tests(test_results(stored))}
    if LEFT_OUT in trusted_results(stored):
        summaries["left-out"] = stored["validation"]["pooled"]
    return summaries


def spread_sentences(stored: Evaluation, *, only_if_heterogeneous: bool = False) -> list[str]:
    """What to expect in the next cohort, by each random-effects summary."""
    sentences = []
    for role, summary in _summaries(stored).items():
        _, lower, upper = interval_of(summary, "c_index_next")
        expected = f"in a new cohort the C-index may lie anywhere from {lower:.2f} to {upper:.2f}."
        if summary.get("c_index_heterogeneity_p", 1) <= SIGNIFICANCE:
            lead = f"The {role} cohorts differ more than chance explains (I² {summary['c_index_i2']:.0%})"
            sentences.append(f"{lead}: {expected}" if np.isfinite(lower) else f"{lead}.")
        elif np.isfinite(lower) and not only_if_heterogeneous:
            sentences.append(f"Judging by the {role} cohorts, {expected}")
    return sentences


def miscalibrated(stored: Evaluation, *, panel: bool = False) -> list[str]:
    """Where the model ranks patients well, but its probabilities are no better than one curve for all."""
    return [name for name, each in trusted_results(stored, panel=panel).items() if is_miscalibrated(each)]


def caveats(stored: Evaluation) -> list[str]:
    """What changes how a verdict may be used, each said once."""
    results, sentences = trusted_results(stored), []
    if reversed_ := [name for name, each in results.items() if each["verdict"] == "reversed"]:
        sentences.append(
            f"The score ranks patients worse than chance in {places(reversed_)}. Check how events are coded"
            + ("." if "fit" in stored else ", and its signs.")
        )
    if poor := miscalibrated(stored):
        cause = " Cohorts often differ in their baseline risk." * (
            poor != [validation_name(stored)] or "cohorts" in stored
        )
        sentences.append(
            f"Use the score to rank patients, not for their chance of survival: in {places(poor)} its probabilities "
            f"do not beat one curve for all patients (Brier score).{cause}"
        )
    sentences += spread_sentences(stored, only_if_heterogeneous=True)
    sentences += [text for role, summary in _summaries(stored).items() for text in on_few_cohorts(summary, role)]
    validation = stored.get("validation")
    if results and not validation and "fit" in stored:
        skipped = "Leaving each training cohort out" if "cohorts" in stored else "Nested cross-validation"
        sentences.append(f"{skipped} was skipped, so the verdict rests on the test patients alone.")
    if validation and validation.get("network_verdict") == "hurt":
        sentences.append(validation["network_text"])
    return sentences
