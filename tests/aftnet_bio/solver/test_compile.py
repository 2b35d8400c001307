"""The compiled code's cache: where it goes, when it is stale, and that it changes no result."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from aftnet_bio import _solver

PROBE = """
from aftnet_bio._solver.penalties import fill_slopes, np
fill_slopes(0, 3.0, 1.0, *np.ones((3, 2)))
print(len(fill_slopes.stats.cache_hits))
"""

FITS = """
import gc, hashlib, itertools, numpy as np
gc.disable()  # a tenth of the time
from scipy.sparse.csgraph import laplacian
import aftnet_bio as aft
from aftnet_bio._solver.newton import _follow_path

cohort = aft.datasets.simulate(seed=0)
y = aft.make_outcome(cohort.obs["time"], cohort.obs["event"])
for distribution, penalty in itertools.product(["weibull", "lognormal", "loglogistic"], ["lasso", "scad"]):
    model = aft.AFTNet(lam=0.1, laplacian=laplacian(cohort.varp["network"]), distribution=distribution, penalty=penalty)
    model.fit(cohort.X, y)
    assert model.coef_.any()
    print(hashlib.sha256(np.append(model.coef_, model.intercept_)).hexdigest())
"""

STATISTICS = """
from aftnet_bio._solver.partial_likelihood import fit_adjusted
from aftnet_bio._validation import cox, metrics

rng = np.random.default_rng(0)
time, event, rows = rng.integers(1, 60, 300), rng.random(300) < 0.6, rng.normal(size=(40, 300))
weights = metrics.bootstrap_weights(300, 50, 0)
for result in (
    cox.cox_each(time, event, rows),
    cox.cox_each(time, event, rows[3:], rows[:3].T),
    metrics.uno_c(time, event, rows[0], horizon=40, weights=weights),
    metrics.cumulative_auc(time, event, rows[0], [10, 30], weights=weights),
):
    assert np.isfinite(result).all()
    print(hashlib.sha256(np.ravel(result)).hexdigest())
"""

CACHE_HITS = 'print(len(_follow_path.stats.cache_hits), len(fit_adjusted.stats.cache_hits), sep=",")'


@pytest.fixture
def install(tmp_path):
    folder = tmp_path / "aftnet_bio" / "_solver"
    shutil.copytree(Path(_solver.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__"))
    (folder.parent / "__init__.py").touch()
    (folder / "__pycache__").touch()  # a file in the folder's place stops root too
    return folder


def probe(install, home):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
    command = [sys.executable, "-c", PROBE]
    return subprocess.run(command, cwd=install.parents[1], env=environment, capture_output=True, text=True, check=True)


def test_the_users_cache_serves_until_any_kernel_changes(install, tmp_path):
    assert [probe(install, tmp_path).stdout.strip() for _ in range(2)] == ["0", "1"]
    with (install / "vectors.py").open("a") as source:
        source.write("\n")
    assert probe(install, tmp_path).stdout.strip() == "0"


def test_without_any_cache_it_runs_and_says_so(install):
    assert "NUMBA_CACHE_DIR" in probe(install, home=install / "__pycache__").stderr


def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(tmp_path):
    command = [sys.executable, "-c", FITS + STATISTICS + CACHE_HITS]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (*compiled, first_hits), (*cached, second_hits) = (
        subprocess.check_output(command, env=environment, text=True).split() for _ in range(2)
    )
    assert (first_hits, second_hits) == ("0,0", "1,1")
    assert len(set(compiled)) == 6 + 4
    assert cached == compiled
