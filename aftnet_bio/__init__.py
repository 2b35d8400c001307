"""Survival biomarkers with a network-penalised accelerated-failure-time model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aftnet_bio import datasets, get, pl, pp, tl
    from aftnet_bio._estimators.aftnet import AFTNet, AFTNetCV
    from aftnet_bio._estimators.outcome import make_outcome
    from aftnet_bio._estimators.path import aftnet_path
    from aftnet_bio._example import example
    from aftnet_bio._report.findings import describe_results
    from aftnet_bio._report.findings.table import findings
    from aftnet_bio._report.folder.contents import write_results
    from aftnet_bio._report.folder.reading import read_model, read_results
    from data_adapters import InputError

__version__ = "0.3.0"
__all__ = [
    "AFTNet",
    "AFTNetCV",
    "InputError",
    "aftnet_path",
    "datasets",
    "describe_results",
    "example",
    "findings",
    "get",
    "make_outcome",
    "pl",
    "pp",
    "read_model",
    "read_results",
    "tl",
    "write_results",
]

# Imported on first use, so that `aftnet --help` does not wait for numba or scikit-learn.
_HOME_OF = {
    "AFTNet": "aftnet_bio._estimators.aftnet",
    "AFTNetCV": "aftnet_bio._estimators.aftnet",
    "InputError": "data_adapters",
    "aftnet_path": "aftnet_bio._estimators.path",
    "make_outcome": "aftnet_bio._estimators.outcome",
    "describe_results": "aftnet_bio._report.findings",
    "findings": "aftnet_bio._report.findings.table",
    "example": "aftnet_bio._example",
    "read_model": "aftnet_bio._report.folder.reading",
    "read_results": "aftnet_bio._report.folder.reading",
    "write_results": "aftnet_bio._report.folder.contents",
}


def __getattr__(name: str) -> Any:
    if name in _HOME_OF:
        return getattr(import_module(_HOME_OF[name]), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
