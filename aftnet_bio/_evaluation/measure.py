"""The record of one score in one test cohort, beside the scores that it is compared with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aftnet_bio._evaluation.scorers import Risks
from aftnet_bio._question.arms import check_not_in_score
from aftnet_bio._results.schema import TestData
from aftnet_bio._validation.assessment import assess
from aftnet_bio._validation.performance import HeldOut


def measure(
    cohort: TestData,
    risks: Risks,
    others: Mapping[str, Risks],
    *,
    seed: int,
    covariates: Sequence[str] = (),
    training_horizon: float = np.inf,
    **caveats: Any,
) -> dict[str, Any]:
    """`covariates` are those within the score. `caveats` go to `prediction_verdict`."""
    arms = cohort["treatment"].iloc[:, 0] if "treatment" in cohort else None
    check_not_in_score(arms, covariates)
    result = assess(
        HeldOut(risks.samples, risks.distribution if cohort["same_clock"] else None, cohort["time_unit"], seed),
        {name: each.samples for name, each in others.items()},
        cohort["clinical"],
        list(cohort["horizons"]),
        training_horizon if cohort["same_clock"] else np.inf,
        arms=arms,
        **caveats,
    )
    if cohort["given_time_unit"] != cohort["time_unit"]:
        result["notes"].append(f"Times were converted from {cohort['given_time_unit']} to {cohort['time_unit']}.")
    result["lacks_covariates"] = not set(covariates) <= set(cohort["clinical"])
    if result["lacks_covariates"]:
        text = "This cohort lacks covariates of the model, so what the genes add to them is untested."
        result |= {"genes_verdict": "unproven", "genes_text": text}
    for each in (result, *result["controls"].values()):
        each["repeats_a_test"] = cohort["repeats_a_test"]
    return result | {"scaling": risks.scaling, "missing_weight": risks.missing_weight}
