"""The values that options take. This module imports nothing, so that `aftnet --help` stays quick."""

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
