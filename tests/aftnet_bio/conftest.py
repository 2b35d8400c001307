import pytest

import aftnet_bio as aft
from aftnet_bio._report import html
from aftnet_bio._results import last_study
from tests.support import cohorts, studies
from tests.support.sharing import made_once


@pytest.fixture
def adata():
    cohort = cohorts.cohort()
    aft.pp.network(cohort, cohorts.graph())
    return cohort


def every_step():
    cohort = cohorts.cohort()
    aft.pp.normalize(cohort)
    aft.pp.network(cohort, cohorts.graph())
    aft.tl.fit(cohort, covariates=["age", "stage"])
    aft.tl.validate(cohort)
    aft.tl.stability(cohort)
    aft.tl.enrich(cohort, cohorts.modules())
    aft.tl.evaluate(cohort, cohorts.cohort(seed=1, prefix="T"), name="other", same_time_unit=True)
    return cohort


@pytest.fixture(scope="session")
def _analysed(request):
    return made_once(request, every_step)


@pytest.fixture
def analysed(_analysed):
    """The cohort after every step."""
    return _analysed.copy()


@pytest.fixture(scope="session")
def _several(request):
    return made_once(request, lambda: studies.analysed(studies.three()))


@pytest.fixture
def several(_several):
    """Three cohorts after every step, with a covariate, a further clinical column and a test cohort."""
    return _several.copy()


@pytest.fixture(scope="session")
def _single(request):
    return made_once(request, lambda: studies.analysed(studies.named("S", 130, 15)))


@pytest.fixture
def single(_single):
    """One cohort after the same steps."""
    return _single.copy()


@pytest.fixture(autouse=True)
def no_fit_from_an_earlier_test():
    """Else a test that patches the solver, or that repeats a fit, could be served the last one."""
    last_study.forget()


@pytest.fixture
def without_figures(monkeypatch):
    """Spare the drawing in tests that look only at the numbers."""
    monkeypatch.setattr(html, "write_report", cohorts.empty_report)
