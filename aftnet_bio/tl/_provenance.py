"""When, and with which versions, a result was made."""

from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from platform import python_version

from aftnet_bio._results.schema import Provenance

_LIBRARIES = ("aftnet-bio", "numpy", "scipy", "pandas", "numba", "anndata", "networkx", "gseapy")
_version = cache(version)


def provenance() -> Provenance:
    versions = {"python": python_version()} | {name: _version(name) for name in _LIBRARIES}
    return {"versions": versions, "date": datetime.now(UTC).date().isoformat()}
