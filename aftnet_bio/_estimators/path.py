"""The regularisation path, for arrays that the user has prepared."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._choices import check_count
from aftnet_bio._estimators import checks
from aftnet_bio._estimators.outcome import split_outcome
from aftnet_bio._fitting.cvpl import lambda_grid
from aftnet_bio._solver import (
    DISTRIBUTIONS,
    PENALTIES,
    SOLVERS,
    AFTNetPath,
    Problem,
    fit_unpenalised,
    lambda_max,
    solve_path,
)
from data_adapters._shared.options import check_choice


def aftnet_path(
    X: Any,
    y: np.ndarray,
    *,
    laplacian: Any = None,
    l1_ratio: float = 0.5,
    sigma: float | None = None,
    lams: ArrayLike | None = None,
    distribution: str = "weibull",
    penalty: str = "lasso",
    gamma: float | None = None,
    penalty_weights: ArrayLike | None = None,
    unpenalized: Any = None,
    fit_intercept: bool = True,
    solver: str = "newton",
    tol: float = 1e-4,
    max_iter: int | None = None,
) -> AFTNetPath:
    """Fit the network-penalised AFT model along a sequence of penalties.

    It minimises the mean negative log-likelihood of log T = b₀ + xᵀβ + σε, plus λα‖β‖₁ + λ(1−α) βᵀLβ.

    Parameters
    ----------
    X
        Samples × genes: an array, DataFrame or sparse matrix. It is used as given, not standardised.
    y
        The outcome, from `make_outcome`.
    laplacian
        L: symmetric and positive semi-definite, sparse or dense, in the order of the columns of `X`, with or without
        the `unpenalized` ones. None is the identity, which gives the elastic net.
    l1_ratio
        α, from 0 to 1.
    sigma
        The scale σ. None estimates it from the model with only the intercept and the `unpenalized` columns.
    lams
        The penalties λ, in any order. None gives 50 log-spaced values from λmax, where the first gene is about to
        enter, down to 0.01 λmax.
    distribution
        "weibull", "lognormal" or "loglogistic".
    penalty
        "lasso", or "mcp" or "scad" in place of the L1 term. With those two, a fit is a stationary point.
    gamma
        Concavity of MCP (above 1; None is 3) or SCAD (above 2; None is 3.7).
    penalty_weights
        A non-negative factor on λα for each column of `X`. It leaves the quadratic term alone.
    unpenalized
        Columns free of both penalties, such as clinical covariates: names, positions or a Boolean mask.
    fit_intercept
        Whether to fit an unpenalised b₀. Without it, the result depends on the unit of time.
    solver
        "newton", or "proximal" for the paper's much slower Algorithm 1.
    tol
        A fit stops when no optimality condition is violated by more than `tol` times λmax·α.
    max_iter
        The most iterations for each λ. None is 1,000 for "newton" and 100,000 for "proximal".

    Returns
    -------
    An object with `lams`, `coefs` (λ × genes; positive means longer survival), `intercepts`, `sigma`, and for each λ
    the achieved `residuals` and whether it `converged`.

    Warns
    -----
    sklearn.exceptions.ConvergenceWarning
        If any fit stops short of `tol`.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Examples
    --------
    >>> cohort = aft.datasets.simulate()
    >>> y = aft.make_outcome(cohort.obs["time"], cohort.obs["event"])
    >>> aft.aftnet_path(cohort.X, y).coefs.shape
    (50, 220)
    """
    stopping = Stopping.checked(solver=solver, tol=tol, max_iter=max_iter)
    problem = checked_problem(
        X,
        y,
        laplacian=laplacian,
        l1_ratio=l1_ratio,
        sigma=sigma,
        distribution=distribution,
        penalty=penalty,
        gamma=gamma,
        penalty_weights=penalty_weights,
        unpenalized=unpenalized,
        fit_intercept=fit_intercept,
    )
    grid = lambda_grid(lambda_max(problem)) if lams is None else checks.check_non_negative("lams", lams)
    path = stopping.solve(problem, grid)
    stopping.warn_if_missed([path])
    return path


@dataclass(frozen=True)
class Stopping:
    """Which algorithm runs, and when it stops."""

    solver: str
    tol: float
    max_iter: int | None

    @classmethod
    def checked(cls, *, solver: str, tol: float, max_iter: int | None) -> "Stopping":
        check_choice("solver", str(solver), SOLVERS)
        limit = None if max_iter is None else check_count("max_iter", max_iter, 1)
        return cls(solver, checks.check_number("tol", tol, 0, strict=True), limit)

    def solve(self, problem: Problem, lams: ArrayLike) -> AFTNetPath:
        return solve_path(problem, lams, tol=self.tol, solver=self.solver, max_iter=self.max_iter)

    def warn_if_missed(self, paths: Sequence[AFTNetPath]) -> None:
        converged = np.concatenate([path.converged for path in paths])
        if converged.all():
            return
        from sklearn.exceptions import ConvergenceWarning

        warnings.warn(
            f"{(~converged).sum()} of {len(converged)} fits did not converge: the optimality residual is up to "
            f"{np.max([path.residuals.max() for path in paths]):.1e}, above tol={self.tol:g}. "
            "Raise max_iter, tol or the smallest λ, or standardise X.",
            ConvergenceWarning,
            stacklevel=3,
        )


def checked_problem(
    X: Any,
    y: np.ndarray,
    *,
    laplacian: Any,
    l1_ratio: float,
    sigma: float | None,
    distribution: str,
    penalty: str,
    gamma: float | None,
    penalty_weights: ArrayLike | None,
    unpenalized: Any,
    fit_intercept: bool,
) -> Problem:
    """Check the arguments of `aftnet_path` that define the problem, and estimate σ if it is not given."""
    check_choice("distribution", str(distribution), DISTRIBUTIONS)
    check_choice("penalty", str(penalty), PENALTIES)
    if gamma is not None:
        gamma = checks.check_number("gamma", gamma, PENALTIES[penalty].gamma_bound, strict=True)
    names = list(X.columns) if hasattr(X, "columns") else None
    checks.check_labels("laplacian", laplacian, names)
    checks.check_labels("penalty_weights", penalty_weights, names)
    X = checks.check_matrix(X)
    time, event = split_outcome(y, len(X))
    free = checks.check_unpenalized(unpenalized, X.shape[1], names)
    weights = np.ones(len(free))
    if penalty_weights is not None:
        weights = checks.check_non_negative("penalty_weights", penalty_weights)
    if len(weights) != len(free):
        raise ValueError(f"penalty_weights must have one value for each of {len(free)} columns; got {len(weights)}.")
    if sigma is None:
        sigma = _null_sigma(X[:, free], np.log(time), event, distribution)
    return Problem(
        X,
        np.log(time),
        event,
        sigma=checks.check_number("sigma", sigma, 0, strict=True),
        l1_ratio=checks.check_number("l1_ratio", l1_ratio, 0, 1),
        laplacian=checks.check_laplacian(laplacian, ~free),
        distribution=distribution,
        penalty=penalty,
        gamma=gamma,
        weights=np.where(free, 0.0, weights),
        fit_intercept=fit_intercept,
    )


def _null_sigma(covariates: np.ndarray, log_time: np.ndarray, event: np.ndarray, distribution: str) -> float:
    fit = fit_unpenalised(covariates, log_time, event, distribution=distribution)
    if not fit.converged:
        raise ValueError(
            f"sigma cannot be estimated: the {event.sum()} event(s) in {len(event)} sample(s) are fitted exactly "
            "without any gene. Pass sigma, or use more events or fewer unpenalized columns."
        )
    return fit.sigma
