"""The test cohorts of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from anndata import AnnData

from aftnet_bio import get


@dataclass(frozen=True)
class TestCohort:
    """A cohort, and the options of `tl.evaluate` that suit it."""

    adata: AnnData
    options: dict[str, Any]


def external(cohorts: Sequence[AnnData], scaling: str) -> list[TestCohort]:
    """Give the test cohorts distinct names."""
    tests: list[TestCohort] = []
    for number, cohort in enumerate(cohorts, start=1):
        name = get.cohort(cohort)["name"]
        if any(test.options["name"] == name for test in tests):
            name = f"{name} ({number})"
        tests.append(TestCohort(cohort, {"name": name, "scaling": scaling}))
    return tests
