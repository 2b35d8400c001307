"""Packages that import each public name on first use, so that a command loads only the libraries that it needs."""

import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def lazy_names(
    package: str, names_in: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `names_in` lists the names of each module; those of "." are modules."""
    home_of = {name: module for module, names in names_in.items() for name in names}

    def attribute(name: str) -> Any:
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if home_of[name] == ".":
            return import_module(f".{name}", package)
        return getattr(import_module(home_of[name], package), name)

    return attribute, lambda: sys.modules[package].__all__
