"""The methods of an evaluation: what the score was, and how it was judged."""

from collections.abc import Iterator

from aftnet_bio._discovery.comparison import N_RANDOM_LISTS
from aftnet_bio._evaluation.given import CLAIMS, COLUMN, GENE, LIST, MODEL
from aftnet_bio._model.scaling import WINSORIZED_SHARE
from aftnet_bio._report.html.methods.validation import ON_PROLIFERATION
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._results.scores import factors_within, given_scores
from aftnet_bio._results.summary import test_results
from aftnet_bio._validation.verdicts import EITHER, EXTREME_SDS
from aftnet_bio._wording import counted, listed, one_line, percent


def score_sentences(stored: Evaluation) -> Iterator[str]:
    score, params, tests = given_scores(stored)[0], stored["params"], test_results(stored)
    cohorts = [
        f"{one_line(each['name'], 80)} ({counted(each['n_samples'], 'patient')}, {counted(each['n_events'], 'event')})"
        for each in tests
    ]
    version = stored["provenance"]["versions"]["aftnet-bio"]
    yield f"We analysed {listed(cohorts)} with aftnet-bio {version} (seed {params['seed']})."
    name, size = one_line(score["name"], 80), counted(len(score["genes"]), "gene")
    terms = listed([size, *(one_line(factor, 30) for factor in factors_within(score))])
    standardised = f"winsorised at {percent(WINSORIZED_SHARE)} in each tail and standardised within each cohort"
    yield {
        GENE: f"The score was the expression of {name}, so that more expression counts as more risk.",
        COLUMN: f"The score was the clinical column {name}, in which a higher value counts as more risk.",
        LIST: f"The score was the sum of the {size} of {name}, each {standardised}.",
        MODEL: f"The score was the stored model {name}, of {terms}, with its own weights, cut-off and calibration.",
    }.get(score["kind"], f"The score was the weighted sum of the {size} of {name}, each {standardised}.")
    yield "No weight or sign was fitted to these patients."
    if score["kind"] not in (GENE, COLUMN):
        yield "A gene that a cohort lacked counted as average."
    for row in stored["not_evaluated"].itertuples():
        yield f"{one_line(row.cohort, 80)} was left out, as {row.reason}."
    if score["kind"] == MODEL:
        return
    if "cutoff" in params:
        cut = f"{params['cutoff']:g}"
    else:
        cut = "their cohort's " + ("median" if (at := params["cutoff_quantile"]) == 0.5 else f"{at:g} quantile")
    yield f"Patients above {cut} formed the high group, and no other cut-off was tried."
    side = "on either side of 1" if CLAIMS[score["kind"]] == EITHER else "above 1"
    yield f"It was called prognostic if the 95% interval of Cox's hazard ratio per standard deviation lay {side}."
    if any(each.get("has_extreme_values") for each in tests):
        yield f"Where a value lay over {EXTREME_SDS} standard deviations from the mean, the C-index decided instead."


def control_sentences(stored: Evaluation) -> Iterator[str]:
    if "comparison" not in stored:
        return
    score, *others = given_scores(stored)
    if score["kind"] not in (GENE, COLUMN):
        yield (
            f"The score was compared with {N_RANDOM_LISTS} random lists of as many genes that "
            "took its weights; each list counted in its better direction."
        )
        yield ON_PROLIFERATION
    if factors_within(score):
        yield "In these comparisons, the model's clinical covariates were left out of its score."
    if others:
        yield (
            f"It was set beside {listed([one_line(each['name'], 60) for each in others])} in the patients who had "
            "both scores, by the paired bootstrap difference of the C-indices and by a Cox model of the two."
        )
