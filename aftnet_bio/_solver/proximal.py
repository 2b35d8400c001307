"""Algorithm 1 of the paper: proximal gradient descent with backtracking. The readable reference, not the fast path."""

import numpy as np
from scipy import sparse

from aftnet_bio._solver.distributions import get_distribution
from aftnet_bio._solver.likelihood import evaluate
from aftnet_bio._solver.penalties import PENALTIES, fill_slopes
from aftnet_bio._solver.problem import Problem

MAX_ITER = 100_000


def solve_proximal(
    problem: Problem, lams: np.ndarray, tolerance: float, max_iter: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, for decreasing `lams`, the coefficients of `problem.columns`, mean residuals and KKT residuals."""
    coefs = np.empty((len(lams), problem.X.shape[1]))
    mean_residuals, residuals = np.empty((2, len(lams)))
    coef = problem.null.coef
    for row, lam in enumerate(lams):
        coef, mean_residuals[row], residuals[row] = _descend(problem, lam, coef, tolerance, max_iter or MAX_ITER)
        coefs[row] = coef
    return coefs, mean_residuals, residuals


def _descend(
    problem: Problem, lam: float, coef: np.ndarray, tolerance: float, max_iter: int
) -> tuple[np.ndarray, float, float]:
    laplacian = sparse.csr_array((len(coef), len(coef)) if problem.laplacian is None else problem.laplacian)
    quadratic = lam * (1 - problem.l1_ratio) * laplacian
    penalty, slopes = PENALTIES[problem.penalty].code, np.empty(len(coef))
    gradient, e = _gradient(problem, quadratic, coef)
    lipschitz = 1.0  # the paper's M
    for iteration in range(max_iter + 1):
        fill_slopes(penalty, problem.concavity, lam * problem.l1_ratio, problem.l1_weights, coef, slopes)
        residual = np.where(coef == 0, np.abs(gradient) - slopes, np.abs(gradient + slopes * np.sign(coef))).max()
        if not residual > tolerance or iteration == max_iter:
            break
        lipschitz *= 0.8  # let the step grow again where the loss has flattened
        while True:
            step = _soft_threshold(coef - gradient / lipschitz, slopes / lipschitz) - coef
            new_gradient, e = _gradient(problem, quadratic, coef + step)
            # For a convex f this ensures descent. Unlike the usual test on f itself, it keeps its digits at the end.
            if not (new_gradient - gradient) @ step > lipschitz * (step @ step):
                break
            lipschitz *= 2
        coef, gradient = coef + step, new_gradient
    return coef, e.mean(), np.maximum(residual, 0)


def _gradient(problem: Problem, quadratic: sparse.csr_array, coef: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the gradient of the paper's f(β) at the best intercept, and the standardised residuals there."""
    n_samples = len(problem.log_time)
    columns = problem.columns.double[:, :n_samples]
    e = (problem.log_time - coef @ columns) / problem.sigma
    loss, first, second = np.empty((3, n_samples))
    code = get_distribution(problem.distribution).code
    evaluate(code, bool(problem.fit_intercept), e, problem.event_flags, loss, first, second)
    return 2 * (quadratic @ coef) - columns @ first / (n_samples * problem.sigma), e


def _soft_threshold(values: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    return values - np.clip(values, -thresholds, thresholds)
