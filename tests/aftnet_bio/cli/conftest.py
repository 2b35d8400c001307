import shutil

import pytest

from aftnet_bio._report import html
from tests.support import cohorts


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    """The training cohort's folder, beside a test cohort, a network and gene sets."""
    root = tmp_path_factory.mktemp("inputs")
    cohorts.write(cohorts.cohort(seed=1, prefix="T"), root / "other")
    return cohorts.write(cohorts.cohort(), root / "study")


@pytest.fixture(scope="session")
def _finished(inputs, tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "out"
    options = ["--test", inputs.parent / "other", "--covariates", "age,stage", "--seed", 4]
    cohorts.aftnet("run", inputs, *cohorts.knowledge(inputs), *options, "--out", out)
    return out


@pytest.fixture
def finished(_finished, tmp_path):
    """A copy of a complete run's folder."""
    return shutil.copytree(_finished, tmp_path / "finished")


@pytest.fixture
def without_figures(monkeypatch):
    """Spare the drawing in tests that look only at the numbers."""
    monkeypatch.setattr(html, "write_report", lambda adata, folder, key: (folder / "report.html").write_text("-"))


@pytest.fixture
def quick(inputs, without_figures):
    def run(out, *options, source=inputs, exit_code=0):
        words = ["run", source, *cohorts.knowledge(inputs), "--quick", "--out", out, *options]
        return cohorts.aftnet(*words, exit_code=exit_code)

    return run
