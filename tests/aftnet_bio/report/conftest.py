import shutil

import pytest
from matplotlib import pyplot

from aftnet_bio._report.html import write_report
from tests.aftnet_bio.report import cohorts

_QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def strong():
    return cohorts.strong()


@pytest.fixture(scope="session")
def weak():
    return cohorts.weak()


@pytest.fixture(scope="session")
def empty():
    return cohorts.empty()


@pytest.fixture(scope="session")
def awkward():
    return cohorts.awkward()


@pytest.fixture(scope="session")
def only_fitted():
    adata = cohorts.fitted(cohorts.cohort(8), cohorts.network(), preset="paper", n_folds=3)
    del adata.uns["cohort"]
    return adata


@pytest.fixture(scope="session")
def huge(weak):
    return cohorts.inflated(weak)


@pytest.fixture(scope="session")
def report_of(request, tmp_path_factory):
    """The folder with the report of the named fixture, written once."""
    folders = {}

    def folder_of(name):
        if name not in folders:
            folder = tmp_path_factory.mktemp(name)
            write_report(request.getfixturevalue(name), folder, "aftnet")
            folders[name] = folder
        return folders[name]

    return folder_of


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=_QUIET_BROWSER)
        yield chromium
        chromium.close()


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")
