"""The penalised AFT solver. It knows only arrays, and trusts its caller to have checked them."""

from aftnet_bio._solver._distributions import DISTRIBUTIONS, Distribution, get_distribution
from aftnet_bio._solver._penalties import PENALTIES
from aftnet_bio._solver._problem import Problem, lambda_max
from aftnet_bio._solver._solve import SOLVERS, AFTNetPath, solve_path
from aftnet_bio._solver._unpenalised import UnpenalisedFit, fit_unpenalised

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
