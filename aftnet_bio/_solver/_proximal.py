"""Algorithm 1 of the paper: proximal gradient descent with backtracking. The readable reference, not the fast path."""

import numpy as np
from scipy import sparse

from aftnet_bio._solver._distributions import get_distribution
from aftnet_bio._solver._likelihood import evaluate
from aftnet_bio._solver._penalties import PENALTIES, fill_slopes
from aftnet_bio._solver._problem import Problem

MAX_ITER = 100_000


def solve_proximal(
    problem: Problem, lams: np.ndarray, tolerance: float, max_iter: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return coefficients, intercepts and absolute KKT residuals for decreasing `lams`."""
    coefs, intercepts, residuals = np.empty((len(lams), problem.X.shape[1])), np.empty(len(lams)), np.empty(len(lams))
    coef = problem.null.coef
    for row, lam in enumerate(lams):
        coef, intercepts[row], residuals[row] = _descend(problem, lam, coef, tolerance, max_iter or MAX_ITER)
        coefs[row] = coef
    return coefs, intercepts, residuals


def _descend(
    problem: Problem, lam: float, coef: np.ndarray, tolerance: float, max_iter: int
) -> tuple[np.ndarray, float, float]:
    quadratic = sparse.csr_array((len(coef),) * 2 if problem.laplacian is None else problem.laplacian)
    quadratic = lam * (1 - problem.l1_ratio) * quadratic
    penalty, slopes = PENALTIES[problem.penalty].code, np.empty(len(coef))
    value, gradient, intercept = _smooth_part(problem, quadratic, coef)
    lipschitz = 1.0  # the paper's M
    for iteration in range(max_iter + 1):
        fill_slopes(penalty, problem.concavity, lam * problem.l1_ratio, problem.l1_weights, coef, slopes)
        distances = np.where(coef == 0, np.abs(gradient) - slopes, np.abs(gradient + slopes * np.sign(coef)))
        residual = distances.max(initial=0)
        if not residual > tolerance or iteration == max_iter:
            break
        lipschitz *= 0.8  # let the step grow again where the loss has flattened
        while True:
            trial = _soft_threshold(coef - gradient / lipschitz, slopes / lipschitz)
            step = trial - coef
            new_value, new_gradient, intercept = _smooth_part(problem, quadratic, trial)
            # By convexity the second bound holds too, and it keeps its digits close to the optimum.
            excess = min(new_value - value - gradient @ step, (new_gradient - gradient) @ step)
            if not excess > lipschitz / 2 * (step @ step) and not (new_gradient - gradient) @ step > lipschitz * (
                step @ step
            ):
                break
            lipschitz *= 2
        coef, value, gradient = trial, new_value, new_gradient
    return coef, intercept, residual


def _smooth_part(problem: Problem, quadratic: sparse.csr_array, coef: np.ndarray) -> tuple[float, np.ndarray, float]:
    """Return the paper's f(β) and its gradient at the best intercept, and that intercept."""
    n_samples = len(problem.log_time)
    unexplained = problem.log_time - problem.X @ coef
    e = unexplained / problem.sigma
    loss, first, second = np.empty((3, n_samples))
    code = get_distribution(problem.distribution).code
    mean_loss = evaluate(code, bool(problem.fit_intercept), e, problem.event_flags, loss, first, second)
    pull = quadratic @ coef
    gradient = 2 * pull - first @ problem.X / (n_samples * problem.sigma)
    intercept = np.mean(unexplained - problem.sigma * e) if problem.fit_intercept else 0.0
    return mean_loss + coef @ pull, gradient, float(intercept)


def _soft_threshold(values: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    return values - np.clip(values, -thresholds, thresholds)
