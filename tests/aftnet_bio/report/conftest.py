import shutil
from contextlib import nullcontext
from pathlib import Path

import pytest
from matplotlib import pyplot

import aftnet_bio as aft
from aftnet_bio._report.html import write_report
from tests.aftnet_bio.report import cohorts
from tests.support.causes import competing_cohort
from tests.support.sharing import saving_corners

_ONLY_READ_AS_PAGES = ("several", "noise", "competing", "evaluated", "evaluated_noise", "version_1", "huge", "awkward")
# The first opens a page in half the time.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_QUIET_BROWSER = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
_ONE_RENDERER = ["--renderer-process-limit=1", "--disable-site-isolation-trials"]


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
def several():
    return cohorts.several()


@pytest.fixture(scope="session")
def noise():
    return cohorts.noise()


@pytest.fixture(scope="session")
def competing():
    adata = competing_cohort(150, 0, other_effect=-0.6)[0]
    aft.pp.normalize(adata)
    adata.uns["cohort"]["time_unit"] = "months"
    aft.pp.network(adata, "string")
    aft.tl.fit(adata, distribution="lognormal")
    aft.tl.panel(adata, n_genes=5)
    return adata


@pytest.fixture(scope="session")
def evaluated():
    tests = [cohorts.cohort(42, name=cohorts.HOSTILE_NAME)]
    return aft.tl.evaluate_score(cohorts.cohort(41), cohorts.GENES[:3], tests=tests, adjust=["age"], copy=True)


@pytest.fixture(scope="session")
def evaluated_noise():
    return aft.tl.evaluate_score(cohorts.cohort(43, effect=0), cohorts.GENES[0], copy=True)


@pytest.fixture(scope="session")
def version_1():
    return aft.read_results(Path(__file__).parents[2] / "compatibility" / "version_1" / "cohort.h5ad")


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
            with saving_corners() if name in _ONLY_READ_AS_PAGES else nullcontext():
                write_report(request.getfixturevalue(name), folder, "aftnet")
            folders[name] = folder
        return folders[name]

    return folder_of


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if path is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=_QUIET_BROWSER + _ONE_RENDERER)
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def window(browser):
    """For the pages that need no settings of their own. Its empty tab keeps their renderer running."""
    context = browser.new_context()
    context.new_page()
    yield context
    context.close()


@pytest.fixture
def visit(browser, window, report_of):
    """Open a report. Whatever a test then does, the page must log no error and ask for nothing."""
    trouble, pages = [], []

    def open_report(name, viewport=None, **options):
        address = (report_of(name) / "report.html").as_uri()
        page = browser.new_page(**options) if options else window.new_page()
        if viewport:
            page.set_viewport_size(viewport)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith((address, "data:")) or trouble.append(sent.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert trouble == []


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")
