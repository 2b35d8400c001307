"""Guarding the steps against genes, weights and scores that were chosen by the patients who test them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._evaluation.given import COLUMN, LIST, SIGNATURE, GivenScore
from aftnet_bio._evaluation.scorers import expression_table
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._results import slots
from aftnet_bio._results.conditions import few_genes
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import Results, TestData, TestResult
from aftnet_bio._validation.contenders import CLINICAL
from aftnet_bio._validation.leaks import (
    IN_TRAINING,
    Prior,
    Seen,
    find_leaks,
    leak_notice,
    leaks_in,
    priors_of,
    training_cohorts,
)
from aftnet_bio._validation.verdicts import genes_verdict, prediction_verdict
from aftnet_bio._wording import Notice, one_line
from aftnet_bio.datasets._named_genes import bundled_set


def choices_of_fit(adata: AnnData, study: Study) -> list[str]:
    """What someone may have chosen before the fit, in words."""
    question = question_of(adata)
    genes = few_genes(min(int(design.varies.sum()) for design in cohort_designs(study)))
    if question.genes and not bundled_set(question.genes_name):
        genes = [f"the genes of {one_line(question.genes_name, 60)}"]
    priors = {"the penalty weights": study.penalty_weights, "the disease scores": study.disease_scores}
    return genes + [name for name, values in priors.items() if np.ptp(values)]


def choices_of_score(score: GivenScore, cohorts: Sequence[AnnData]) -> list[str]:
    """The same for a given score."""
    if score.model:
        n_genes = min(len(each.training.genes) for each in score.model.on_each_platform())
        return [f"{each} that the model was trained on" for each in few_genes(n_genes)]
    if score.kind == COLUMN:
        return [f"the formula behind {one_line(score.name, 60)}"]
    if score.kind == SIGNATURE or (score.kind == LIST and not score.is_bundled):
        return ["the genes" + " and their weights" * (score.kind == SIGNATURE)]
    return [f"{each} in the table" for each in few_genes(min(each.n_vars for each in cohorts if each.n_vars))]


def leaks_of_fit(adata: AnnData, study: Study) -> list[Notice]:
    return list(dict.fromkeys([*slots.inherited_leaks(adata), *find_leaks(study)]))


def seen(data: TestData) -> Seen:
    return Seen.of_table(expression_table(data), *(data["outcome"][name].to_numpy() for name in ("time", "event")))


def leaks_of_test(
    name: str, test: Seen, genes: pd.Index, priors: Mapping[str, Prior], others: Sequence[Sequence[Seen]]
) -> list[Notice]:
    """Look at the cohort alone, and then together with each group of `others`."""
    for beside in ((), *filter(len, others)):
        if kinds := leaks_in([test], genes, priors, beside):
            patients = name + " together with the other cohorts" * bool(beside)
            consequence = f"So the verdict in {name} is withheld, and it confirms nothing."
            return [leak_notice("leak-in-test", kind, patients, consequence) for kind in kinds]
    return []


def guard_test_of_fit(study: Study, name: str, data: TestData, earlier: Sequence[TestData]) -> list[Notice]:
    training = training_cohorts(study)
    others = [training, [*training, *map(seen, earlier)] * bool(earlier)]
    return leaks_of_test(name, seen(data), pd.Index(study.genes[study.candidates]), priors_of(study), others)


def guard_tests_of_score(score: GivenScore, cohorts: Mapping[str, TestData]) -> dict[str, list[Notice]]:
    """By the cohort's name. A bundled set was chosen by nobody here."""
    if score.is_bundled:
        return {}
    genes, priors = score.weights.index, {}
    if score.kind == SIGNATURE:
        priors["the signature's weights"] = Prior(score.weights.abs())
    views = {name: view for name, data in cohorts.items() if len((view := seen(data)).genes)}
    # A cohort that lacks many of the genes would leave too few to look at together.
    complete = [view for view in views.values() if 2 * len(view.genes) > len(genes)]
    return {
        name: leaks_of_test(name, view, genes, priors, [[other for other in complete if other is not view]])
        for name, view in views.items()
    }


def leak_into_training(study: Study, stored: Results, tests: Sequence[TestResult]) -> dict[str, Any]:
    """The sections that change if the training patients, too, had a part in a choice that shows only beside a test."""
    leaked = [seen(each["data"]) for each in tests if each.get("data", {}).get("leaked")]
    if len(stored["leaks"]) or not leaked:
        return {}
    training = training_cohorts(study)
    kinds = leaks_in(training, pd.Index(study.genes[study.candidates]), priors_of(study), leaked)
    patients = "the training and test patients together"
    if not (leaks := slots.announced(leak_notice("leak", kind, patients, IN_TRAINING) for kind in kinds)):
        return {}
    sections = {"leaks": leaks, "fit": {**stored["fit"], "warnings": [*leaks, *stored["fit"]["warnings"]]}}
    return sections | ({"validation": _withheld(stored["validation"])} if "validation" in stored else {})


def _withheld(result: Mapping[str, Any]) -> dict[str, Any]:
    """A stored assessment, judged as if the leak had been known."""
    figures = result["pooled"] if np.isfinite(result.get("pooled", {}).get("c_index", np.nan)) else result
    renewed = {**result, **prediction_verdict(figures, leaked=True)}
    if "genes_verdict" in result:
        renewed |= genes_verdict(result["comparisons"].set_index("variant"), renewed["verdict"], imputed=False)
    for part in filter(result.__contains__, ("controls", "left_out")):
        renewed[part] = {
            name: each if name == CLINICAL.name else _withheld(each) for name, each in result[part].items()
        }
    return renewed
