"""When, and with which versions, a result was made."""

from datetime import UTC, datetime
from importlib.metadata import version
from platform import python_version

from aftnet_bio._results.schema import Provenance

_LIBRARIES = ("aftnet-bio", "numpy", "scipy", "pandas", "numba", "anndata", "networkx", "gseapy")


def provenance() -> Provenance:
    versions = {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
    return {"versions": versions, "date": datetime.now(UTC).date().isoformat()}
