"""The penalised AFT solver. It knows only arrays, and trusts its caller to have checked them."""

import sys

from aftnet_bio._solver import solve
from aftnet_bio._solver.distributions import DISTRIBUTIONS, Distribution, get_distribution
from aftnet_bio._solver.penalties import PENALTIES
from aftnet_bio._solver.problem import Problem, lambda_max
from aftnet_bio._solver.solve import SOLVERS, AFTNetPath, solve_path
from aftnet_bio._solver.unpenalised import UnpenalisedFit, fit_unpenalised

__all__ = [
    "DISTRIBUTIONS",
    "PENALTIES",
    "SOLVERS",
    "AFTNetPath",
    "Distribution",
    "Problem",
    "UnpenalisedFit",
    "fit_unpenalised",
    "get_distribution",
    "lambda_max",
    "solve_path",
]

# Pickles of release 0.1 look for AFTNetPath under this name.
sys.modules[f"{__name__}._solve"] = solve
