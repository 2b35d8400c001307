"""One entry to both algorithms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._solver.newton import solve_newton
from aftnet_bio._solver.problem import Problem
from aftnet_bio._solver.proximal import solve_proximal

SOLVERS = {"newton": solve_newton, "proximal": solve_proximal}


@dataclass(frozen=True, eq=False)
class AFTNetPath:
    """Fits along a sequence of penalties.

    Attributes
    ----------
    lams
        The penalties λ.
    coefs
        One row per λ and one column per gene. A positive coefficient lengthens survival.
    intercepts
        One per λ.
    sigma
        The scale of the errors, the same at every λ.
    residuals
        The largest violation of the optimality conditions at each λ, on the scale of `tol`.
    converged
        Whether each residual is within `tol`.
    """

    lams: np.ndarray
    coefs: np.ndarray
    intercepts: np.ndarray
    sigma: float
    residuals: np.ndarray
    converged: np.ndarray


def solve_path(
    problem: Problem, lams: ArrayLike, *, tol: float = 1e-4, solver: str = "newton", max_iter: int | None = None
) -> AFTNetPath:
    """Fit each λ, from the largest down, until the KKT residual is at most `tol` times λmax·α.

    The rows of the result follow `lams` as given. `max_iter` is per λ; None is the solver's own limit. A fit that
    does not converge is flagged in the result, and it is for the caller to say so.
    """
    lams = np.array(lams, dtype=np.float64, ndmin=1)
    order = np.argsort(-lams, kind="stable")
    scale = problem.null.gradient_scale
    coefs, mean_residuals, residuals = SOLVERS[solver](problem, lams[order], tol * scale, max_iter)
    coefs *= problem.columns.factors
    intercepts = np.zeros(len(lams))
    if problem.fit_intercept:
        at_means = np.einsum("kj,j->k", coefs, problem.columns.means)
        intercepts = problem.log_time.mean() - problem.sigma * mean_residuals - at_means
    if (np.diff(order) < 0).any():
        coefs, intercepts, residuals = (values[np.argsort(order)] for values in (coefs, intercepts, residuals))
    return AFTNetPath(lams, coefs, intercepts, float(problem.sigma), residuals / scale, residuals <= tol * scale)
