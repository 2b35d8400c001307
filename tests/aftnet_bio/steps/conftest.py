import pytest

import aftnet_bio as aft
from tests.support import cohorts


@pytest.fixture
def adata():
    cohort = cohorts.cohort()
    aft.pp.network(cohort, cohorts.graph())
    return cohort


@pytest.fixture(scope="session")
def _analysed():
    cohort = cohorts.cohort()
    aft.pp.normalize(cohort)
    aft.pp.network(cohort, cohorts.graph())
    aft.tl.fit(cohort, covariates=["age", "stage"])
    aft.tl.validate(cohort)
    aft.tl.stability(cohort)
    aft.tl.enrich(cohort, cohorts.modules())
    aft.tl.evaluate(cohort, cohorts.cohort(seed=1, prefix="T"), name="other", same_time_unit=True)
    return cohort


@pytest.fixture
def analysed(_analysed):
    """The cohort after every step."""
    return _analysed.copy()
