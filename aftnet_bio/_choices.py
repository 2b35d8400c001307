"""The values that options take. This module imports nothing slow, so that `aftnet --help` stays quick."""

from numbers import Integral

from data_adapters import InputError

PRESETS = ("auto", "paper")
SCREENS = ("dad", "bmd", "bmd+dad", "none")
LAPLACIANS = ("plain", "normalized", "filled", "shifted")
DISTRIBUTIONS = ("weibull", "lognormal", "loglogistic")
PENALTIES = ("lasso", "mcp", "scad")
SOLVERS = ("newton", "proximal")
RULES = ("min", "1se")
SCALINGS = ("training", "cohort", "quantile")
KEGG_EDGES = ("relations", "comembership")
PORTALS = ("xena", "gdc", "cbioportal", "linkedomics")


def check_count(name: str, value: object, low: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} must be an integer of at least {low}; got {value!r}.")
    return int(value)
