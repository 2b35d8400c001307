"""The sentences about the study's question, and about the analyses that it called for."""

from aftnet_bio._discovery.comparison import N_RANDOM_LISTS
from aftnet_bio._question.record import Question
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._results.summary import held_out_results

_WITH_FACTORS = (
    "The nomogram with the clinical factors is a Cox model in the held-out patients, in which the score's own weights "
    "were frozen and a skewed number entered by the normal scores of its ranks."
)
_TREATMENT = (
    "The treatment's hazard ratio was estimated by Cox models in held-out patients whose arm was known: in all, and "
    "within each risk group, without and with the clinical factors.",
    "The score was called predictive only if its interaction with the treatment had a two-sided Wald p under 0.05, in "
    "a model that was stratified by arm and held the clinical factors and a flexible main effect of the score.",
    "Interactions in several sets of patients were pooled with inverse-variance weights, and only that test was used.",
)


def question_sentences(question: Question, stored: Evaluation) -> dict[str, list[str]]:
    asked, results = question.sentences(), held_out_results(stored).values()
    if question.where or question.test_where:
        n_conditions = bool(question.where) + bool(question.test_where)
        asked.insert(n_conditions, "Patients with a missing value in such a condition were left out.")
    if question.genes:
        asked.append("The model, the panel, the ranking of genes and their q-values concern those candidates alone.")
    if any("candidates" in each for each in (stored["comparison"]["sets"].values() if "comparison" in stored else ())):
        asked.append(
            f"In held-out patients, the list was compared with {N_RANDOM_LISTS:,} random lists of its size from all "
            "measured genes, each gene weighted by its association with the outcome in training."
        )
    patients = [
        "Groups of patients were compared by the rank-sum test for numbers and by the chi-squared test for levels, "
        "and the median follow-up is that of the reverse Kaplan-Meier curve."
    ]
    patients += [_WITH_FACTORS] * any("nomogram" in each.get("clinical", {}) for each in results)
    treatment = list(_TREATMENT) * any("treatment" in each for each in results)
    return {"question": asked, "patients": patients, "treatment": treatment}
