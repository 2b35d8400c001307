"""Survival biomarkers with a network-penalised accelerated-failure-time model."""

import lazy_loader

from data_adapters import InputError as InputError

__version__ = "0.3.0"
# Each name in __init__.pyi is imported on first use, so that a command loads only the libraries that it needs.
__getattr__, _, _lazy_names = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted([*_lazy_names, "InputError"])
__dir__ = __all__.copy
