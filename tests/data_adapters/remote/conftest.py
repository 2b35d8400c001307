import pytest

from data_adapters._remote import mygene_info
from tests.support.server import server  # noqa: F401


@pytest.fixture(autouse=True)
def no_pause_between_mygene_batches(request, monkeypatch):
    if not request.node.get_closest_marker("live"):
        monkeypatch.setattr(mygene_info, "SECONDS_BETWEEN_BATCHES", 0.0)


@pytest.fixture
def cached_files(isolated_cache):
    """A function that lists the names of the cache's files, locks aside."""
    return lambda: sorted(p.name for p in isolated_cache.rglob("*") if p.is_file() and p.parent.name != "locks")
