"""The methods behind every figure from held-out patients."""

from collections.abc import Iterator
from typing import Any, cast

from aftnet_bio._discovery.comparison import N_RANDOM_LISTS, RANDOM_LISTS
from aftnet_bio._discovery.proliferation import CLASSIC, CLASSIC_GENES, PROLIFERATION
from aftnet_bio._report.findings.prediction import main_results
from aftnet_bio._results.conditions import condition
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._results.summary import pooled_tests, test_results
from aftnet_bio._validation import adjustment
from aftnet_bio._validation.clinical.added_value import N_FOLDS, N_REPEATS
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE, N_BOOTSTRAP
from aftnet_bio._validation.verdicts import RANKS
from aftnet_bio._wording import counted, listed, one_line

ON_PROLIFERATION = (
    "Proliferation was measured as the mean of the Hallmark E2F target and G2M checkpoint genes, and as that of "
    f"{len(CLASSIC_GENES)} classic markers; a score was said to add to it if the interval of its hazard ratio excluded "
    "1 beside each of the two."
)
_SCALINGS = {
    "cohort": "standardised within the cohort",
    "training": "standardised with the training means and standard deviations",
    "quantile": "quantile-normalised to the training cohort and standardised as in it",
    "adapted": "standardised with the means and standard deviations of the lab's reference samples",
}
_SIMPLER_MODELS = {
    "no_network": "the model without a network",
    "shuffled_network": "the model with a degree-preserving shuffled network",
    "clinical": "the clinical covariates alone",
}


def validation_sentences(stored: Evaluation) -> dict[str, list[str]]:
    steps = {"performance": _performance, "comparison": _comparison, "clinical": _clinical}
    return {topic: list(sentences(stored)) for topic, sentences in steps.items()}


def _performance(stored: Evaluation) -> Iterator[str]:
    tests, validation = test_results(stored), stored.get("validation")
    if not tests and not validation:
        yield "Predictive performance was not assessed."
        return
    for test in (each for each in tests if each.get("claim", RANKS) == RANKS):
        shared = test["n_shared_patients"]
        caveat = f"; {shared:,} of them matched a training patient, so this is not an independent test"
        yield (
            f"The fixed model and cut-off were applied to {counted(test['n_samples'], 'patient')} "
            f"({counted(test['n_events'], 'event')}) of {one_line(test['name'], 80)}, with genes "
            f"{_SCALINGS[test['scaling']]}{caveat * bool(shared)}."
        )
    if validation:
        last = "the choice of the panel" if "panel" in validation.get("controls", {}) else "the cut-off"
        if "left_out" in validation:
            yield (
                f"Each training cohort was left out in turn, standardised by itself, and scored by a model for which "
                f"all steps up to {last} had used only the others' outcomes; patients were compared only within their "
                "cohort."
            )
        else:
            yield (
                f"In {validation['n_folds']}-fold nested cross-validation, all steps from standardisation to {last} "
                "were repeated in each outer fold, and concordance was computed within folds."
            )
        if others := [
            text for name, text in _SIMPLER_MODELS.items() if name in set(validation["comparisons"]["variant"])
        ]:
            yield f"In the same patients we made paired comparisons with {listed(others)}."
    yield (
        f"Discrimination was measured by Harrell's C-index, with 95% percentile intervals from {N_BOOTSTRAP:,} "
        "bootstrap samples of patients; risk groups were compared by Cox's hazard ratio and the log-rank test."
    )
    if any("over_time" in result for result in main_results(stored).values()):
        yield "Metrics over time (Uno's C, cumulative AUC and Brier score) were weighted for censoring."
    if any("n_competing" in result for result in main_results(stored).values()):
        yield (
            "Harrell's C, Cox's hazard ratios and the log-rank test are cause-specific. Absolute risks are "
            "Aalen-Johansen cumulative incidences with log-log intervals, and were compared by Gray's test and the "
            "Fine-Gray model. In Uno's C, the AUC, the Brier score and the decision curves, a patient with a competing "
            "event counted as free of the event."
        )
    if "left_out" in (validation or {}) or pooled_tests(tests):
        yield (
            "Cohorts were summarised by DerSimonian and Laird's random-effects method (the C-index on the logit "
            "scale), with I², Cochran's Q and, from three cohorts on, a 95% prediction interval."
        )
        yield (
            "Whether there is an effect was tested apart from its size, by Stouffer's combination of the cohorts' z, "
            "weighted by the root of their events. Censoring weights were estimated within each cohort."
        )
    if validation:
        scope = (
            "the intervals and tests over all left-out cohorts assume at least"
            if "left_out" in validation
            else "its intervals and tests assume"
        )
        yield (
            f"Because each patient both trains and tests in cross-validation, {scope} "
            f"{CROSS_VALIDATION_VARIANCE:g} times the nominal variance."
        )
    if stored.get("chosen_elsewhere"):
        yield "The genes and any weights were declared to have been chosen without these patients' survival."
    yield from condition(stored)
    if leaked := [one_line(each["name"], 80) for each in tests if each["verdict"] == "withheld"]:
        yield f"The genes or their weights appeared to have been chosen with survival in {listed(leaked)}."
    if len(cast(Any, stored).get("leaks", ())):
        yield (
            "The genes or their weights appeared to have been chosen with the training patients' survival, which "
            "inflates any result in those patients."
        )


def _comparison(stored: Evaluation) -> Iterator[str]:
    if "comparison" not in stored:
        return
    others = ", and with the given signatures" * any(
        len(set(each["table"]["signature"]) - {PROLIFERATION, CLASSIC, RANDOM_LISTS})
        for each in stored["comparison"]["sets"].values()
    )
    has_proliferation = any(
        PROLIFERATION in set(each["table"]["signature"]) for each in stored["comparison"]["sets"].values()
    )
    yield (
        f"In held-out patients, the panel's genes were compared with {N_RANDOM_LISTS} random lists of the same size, "
        f"each gene weighted by its association with survival in training{others}."
    )
    if has_proliferation:
        yield ON_PROLIFERATION


def _clinical(stored: Evaluation) -> Iterator[str]:
    evidence = [result["clinical"] for result in main_results(stored).values() if "clinical" in result]
    if not evidence:
        return
    yield (
        "The score and the clinical factors were entered in univariable and multivariable Cox models, "
        "stratified by fold or cohort, without imputation and with a test of proportional hazards for each term."
    )
    yield (
        f"Numbers with up to {adjustment.MAX_CODES} values were adjusted for as categories, and others as natural "
        f"splines with up to {adjustment.MAX_SPLINE_DF} degrees of freedom, as far as that left "
        f"{adjustment.EVENTS_PER_SPLINE_COLUMN} events for each coefficient; a skewed number was capped for its "
        "spline, and also entered by its ranks and as a straight line."
    )
    yield "Subgroups (numbers were split at the median) were compared by a likelihood-ratio test of interaction."
    if any("concordance" in each for each in evidence):
        yield (
            "The gain in C-index and the decision curves compare Cox models with and without the score, in "
            f"{N_REPEATS} repeats of {N_FOLDS}-fold cross-validation among the held-out patients."
        )
