"""Survival biomarkers with a network-penalised accelerated-failure-time model."""

from typing import TYPE_CHECKING

from data_adapters._shared.lazy import lazy_names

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

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".": ["datasets", "get", "pl", "pp", "tl"],
        "._estimators.aftnet": ["AFTNet", "AFTNetCV"],
        "._estimators.outcome": ["make_outcome"],
        "._estimators.path": ["aftnet_path"],
        "._example": ["example"],
        "._report.findings": ["describe_results"],
        "._report.findings.table": ["findings"],
        "._report.folder.contents": ["write_results"],
        "._report.folder.reading": ["read_model", "read_results"],
        "data_adapters": ["InputError"],
    },
)
