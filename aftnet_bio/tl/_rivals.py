"""The scores beside a given one. Each is applied as it would be by itself, or it would be too easy to beat."""

from aftnet_bio._evaluation.given import GivenScore
from aftnet_bio._evaluation.scorers import Risks
from aftnet_bio._results.schema import TestData
from aftnet_bio._wording import Notice
from aftnet_bio.tl._score_guards import seen_before
from aftnet_bio.tl._test_cohort import TestCohort
from data_adapters import InputError


def score_rival(
    rival: GivenScore, test: TestCohort, data: TestData, layer: str | None
) -> tuple[Risks | None, list[Notice]]:
    """Its risks, unless it cannot be compared here, and warnings that name it.

    `test` has the rival's own options. `data` is the main score's, from `layer` and converted as that score's assay is.
    """
    has_own_values = test.layer != layer or bool(rival.model and rival.model.adaptation)
    data = test.data(rival.weights.index) if has_own_values else data.copy()
    data["scaling"], data["max_missing"] = test.scaling, test.max_missing
    if not (obstacle := rival.obstacle(data, test.max_missing)):
        try:
            warnings = test.factors(data, (), ()) + test.absent_covariates(data)
            risks = rival.score(data)
        except InputError as error:
            raise InputError(f"{test.name} cannot be scored by {rival.name}. {error}") from error
        n_seen, seen = seen_before(test, data, risks)
        if not n_seen:
            named = f"{rival.name}: " * bool(rival.model)
            return risks, [each.prefixed(named) for each in (*risks.warnings, *warnings, *seen)]
        obstacle = f"it was fitted to the survival of {n_seen:,} of these patients"
    return None, [Notice("signature-not-measured", f"{rival.name} was not compared: {obstacle}.")]
