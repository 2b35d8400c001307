"""The compiled code's cache, when the package's own folder cannot hold it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from aftnet_bio import _solver

PROBE = """
from aftnet_bio._solver._penalties import fill_slopes, np
fill_slopes(0, 3.0, 1.0, *np.ones((3, 2)))
print(len(fill_slopes.stats.cache_hits))
"""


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
    with (install / "_vectors.py").open("a") as source:
        source.write("\n")
    assert probe(install, tmp_path).stdout.strip() == "0"


def test_without_any_cache_it_runs_and_says_so(install):
    assert "NUMBA_CACHE_DIR" in probe(install, home=install / "__pycache__").stderr
