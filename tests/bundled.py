"""For the documentation's examples, of which dozens start from the same three cohorts."""

from functools import cache

import pytest

import aftnet_bio as aft

_parsed = cache(aft.datasets.breast)


@pytest.fixture
def cohorts_parsed_once(monkeypatch):
    """Each call of `datasets.breast` gets a copy of what the first such call gave."""
    monkeypatch.setattr(aft.datasets, "breast", lambda *args, **options: _parsed(*args, **options).copy())
