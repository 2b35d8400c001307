"""The checked array interface: the scikit-learn estimators, the path, and their outcomes."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # Pickles of release 0.1 look for the estimators here.
    if name in ("AFTNet", "AFTNetCV"):
        return getattr(import_module(f"{__name__}.aftnet"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
