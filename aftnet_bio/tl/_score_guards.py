"""What would flatter a given score: patients whom it has seen, and a column that is the outcome in disguise."""

from collections.abc import Mapping
from typing import Any

from aftnet_bio._evaluation.given import COLUMN, GENE, GivenScore
from aftnet_bio._evaluation.scorers import Risks
from aftnet_bio._model.patients import seen_patients
from aftnet_bio._results import slots
from aftnet_bio._results.extract import outcome_of
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import TestData
from aftnet_bio._validation.independence import is_the_event, rank_correlation_with_time
from aftnet_bio._wording import Notice
from aftnet_bio.tl._processing import values_as_given
from aftnet_bio.tl._test_cohort import TestCohort
from data_adapters import InputError

_COPY_OF_TIME, _CLOSE_TO_TIME = 0.95, 0.8
_USES = {"training": "trained on", "adaptation": "adapted to"}
_FLATTERED = "so these figures flatter it: test it in other patients"
_NOT_FLATTERED = "but they only fixed its scale, and their outcomes played no part"


def seen_before(test: TestCohort, data: TestData, risks: Risks) -> tuple[int, list[Notice]]:
    """How many of the patients shaped the model, as far as its file can tell."""
    if not (test.model and risks.scored):
        return 0, []
    record, time = test.model.adaptation, outcome_of(test.adata)[0]
    given = values_as_given(test.adata, test.layer, ct=test.model.reads_cycles)
    seen = seen_patients(test.model.seen, given, time, slots.cohort_fact(test.adata, "time_unit"))
    seen["training"] |= risks.scored.is_training_cohort
    flattering = [use for use in _USES if use == "training" or (record and record.n_events)]
    warnings = [
        Notice(
            f"{use}-patients",
            f"The model was {verb} {seen[use].sum():,} of the {len(seen):,} patients of {test.name}, such as "
            f"{seen[use].idxmax()}. They are not new, {_FLATTERED if use in flattering else _NOT_FLATTERED}.",
        )
        for use, verb in _USES.items()
        if seen[use].any()
    ]
    trained_on = [each.training.name for each in test.model.on_each_platform()]
    if not warnings and test.name in trained_on and test.name != "cohort":
        text = (
            f"The model was trained on a cohort that is also called {test.name}. None of its patients was recognised "
            "here, but other processing would hide them: make sure that these are new."
        )
        warnings.append(Notice("training-cohort-name", text))
    return int(seen[flattering].any(axis=1).sum()), warnings


def score_warnings(score: GivenScore, test: TestCohort, data: TestData, result: Mapping[str, Any]) -> list[Notice]:
    samples, warnings = result["samples"], []
    outcome = samples["time"].to_numpy(), samples["event"].to_numpy()
    if score.kind in (GENE, COLUMN):
        correlation = rank_correlation_with_time(samples["risk"], outcome)
        if correlation > _COPY_OF_TIME or is_the_event(samples["risk"], outcome):
            raise InputError(f"In {test.name}, {score.name} is the outcome or a copy of it, so it cannot be the score.")
        if correlation > _CLOSE_TO_TIME:
            text = (
                f"{score.name} follows the survival time closely (rank correlation {correlation:.2f}). If it was "
                "measured during follow-up, or fitted to these patients, every result is too optimistic."
            )
            warnings.append(Notice("outcome-in-disguise", text))
    if result.get("has_extreme_values"):
        text = (
            f"A few values of {score.name} in {test.name} are so extreme that they decide its hazard ratio per SD. The "
            "verdict therefore goes by the C-index, which uses only the order of the patients. Adjusted hazard ratios "
            "rest on those values too: check them, or repeat the test on a log scale."
        )
        warnings.append(Notice("extreme-values", text))
    if score.model and result["scaling"] == "cohort" and question_of(test.adata).where:
        text = (
            f"Genes were standardised among the patients of {test.name} who were kept. Unless the model was trained on "
            "such patients, they then seem of average risk, which shifts the risk groups and the calibration. To keep "
            "the whole cohort's scale, adapt the model to all of its samples first."
        )
        warnings.append(Notice("scaled-within-subgroup", text))
    if not score.model and len(data["horizons"]) and not data["same_clock"] and data["time_unit"] != test.unit:
        text = (
            f"The unit of time of {test.name} cannot be matched to the first cohort's, so the horizons are in its own."
        )
        warnings.append(Notice("time-unit-unknown", text))
    return warnings
