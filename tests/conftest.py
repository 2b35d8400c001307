import os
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


@pytest.fixture(autouse=True)
def isolated_cache(request, monkeypatch, tmp_path_factory):
    """Give each test an empty cache. A test that starts a server lifts AFTNET_OFFLINE itself."""
    cache = tmp_path_factory.mktemp("cache")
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
