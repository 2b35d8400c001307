import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.register_profile("long", deadline=None, database=None, max_examples=5000)
settings.load_profile("seeded")

os.environ["MPLBACKEND"] = "Agg"
# Set here and not only per test, so that wider-scoped fixtures are offline too.
os.environ["AFTNET_OFFLINE"] = "1"

# Python would search the libraries and the collected tests for garbage again and again.
gc.set_threshold(200_000)

_SHARING_FIXTURES = ("cli", "report")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A process takes a whole file, or a folder that shares slow fixtures. The long tutorials must not be last."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder in _SHARING_FIXTURES else item.module.__name__))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def _caches(tmp_path_factory):
    """Apart from the tests' own folders, which pytest lists whenever it makes another."""
    return tmp_path_factory.mktemp("caches")


@pytest.fixture(autouse=True)
def isolated_cache(request, monkeypatch, _caches):
    """Give each test an empty cache. A test that starts a server lifts AFTNET_OFFLINE itself."""
    cache = Path(tempfile.mkdtemp(dir=_caches))
    monkeypatch.setenv("AFTNET_CACHE", str(cache))
    if request.node.get_closest_marker("live"):
        monkeypatch.delenv("AFTNET_OFFLINE")
    return cache


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real cohorts, portal files and KEGG files, which may not be redistributed."""
    folder = os.environ.get("AFTNET_REFERENCE_DATA")
    if not folder:
        pytest.skip("AFTNET_REFERENCE_DATA is not set")
    return Path(folder).resolve()
