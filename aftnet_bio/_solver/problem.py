"""The optimisation problem, and the null model at which every path starts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from aftnet_bio._solver.distributions import get_distribution
from aftnet_bio._solver.layout import Columns, Network, arrange_columns, arrange_network
from aftnet_bio._solver.likelihood import evaluate
from aftnet_bio._solver.penalties import PENALTIES
from aftnet_bio._solver.unpenalised import fit_unpenalised

# Without an L1 term no λ gives zeros, so the grid is the one that this l1_ratio would have.
_RIDGE_GRID_RATIO = 0.01

_Value = TypeVar("_Value")


class _Cached(Generic[_Value]):
    """A `functools.cached_property` without the lock by which, in Python 3.11, all instances wait for each other."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self.compute = compute

    def __get__(self, instance: Any, owner: type) -> _Value:
        return vars(instance).setdefault(self.compute.__name__, self.compute(instance))


class NullModel(NamedTuple):
    """The fit of the intercept and the unpenalised columns alone."""

    coef: np.ndarray
    e: np.ndarray  # standardised residuals
    gradient: np.ndarray
    entry_level: float  # the λα below which the first penalised column enters
    gradient_scale: float  # what tolerances and KKT residuals are relative to


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise mean loss((log_time − b₀ − Xβ)/σ) + Σ P(|βⱼ|; λα·weightⱼ) + λ(1−α) βᵀLβ, where α is `l1_ratio`.

    Nothing is validated. `laplacian` is any symmetric positive semi-definite matrix, or None for no quadratic term.
    A column with weight 0 and an empty row of the Laplacian is unpenalised. With `standardize`, the penalties apply
    to coefficients per standard deviation, and results are still per unit of X.
    """

    X: np.ndarray
    log_time: np.ndarray
    event: np.ndarray
    sigma: float
    l1_ratio: float = 0.5
    laplacian: sparse.csr_array | None = None
    distribution: str = "weibull"
    penalty: str = "lasso"
    gamma: float | None = None
    weights: np.ndarray | None = None
    fit_intercept: bool = True
    standardize: bool = False

    @_Cached
    def columns(self) -> Columns:
        return arrange_columns(self.X, centre=self.fit_intercept, standardize=self.standardize)

    @_Cached
    def network(self) -> Network:
        return arrange_network(self.laplacian, self.X.shape[1])

    @_Cached
    def l1_weights(self) -> np.ndarray:
        return np.ones(self.X.shape[1]) if self.weights is None else np.array(self.weights, dtype=np.float64)

    @_Cached
    def event_flags(self) -> np.ndarray:
        return np.array(self.event, dtype=np.float64)

    @property
    def concavity(self) -> float:
        return PENALTIES[self.penalty].default_gamma if self.gamma is None else float(self.gamma)

    @_Cached
    def null(self) -> NullModel:
        return _fit_null(self)

    def with_l1_ratio(self, l1_ratio: float) -> "Problem":
        """Return the problem at another α. It shares the arranged matrix and the null model."""
        other = replace(self, l1_ratio=l1_ratio)
        vars(other).update(columns=self.columns, network=self.network, null=self.null)
        return other


def lambda_max(problem: Problem) -> float:
    """Return the smallest λ at which every penalised coefficient is zero; for `l1_ratio=0`, the top of a grid."""
    return problem.null.entry_level / (problem.l1_ratio or _RIDGE_GRID_RATIO)


def _fit_null(problem: Problem) -> NullModel:
    n_samples, n_columns = problem.X.shape
    if not problem.event_flags.any():
        raise ValueError("Every sample is censored, so no survival model can be fitted.")
    columns, weights = problem.columns.double[:, :n_samples], problem.l1_weights
    free = (weights == 0) & (problem.network.diagonal == 0)
    coef = np.zeros(n_columns)
    if free.any():
        coef[free] = fit_unpenalised(
            columns[free].T,
            problem.log_time,
            problem.event,
            distribution=problem.distribution,
            sigma=problem.sigma,
            fit_intercept=problem.fit_intercept,
        ).coef
    e = (problem.log_time - coef[free] @ columns[free]) / problem.sigma
    loss, first, second = np.empty((3, n_samples))
    code = get_distribution(problem.distribution).code
    evaluate(code, bool(problem.fit_intercept), e, problem.event_flags, loss, first, second)
    # einsum, because BLAS rounds differently with the number of threads.
    gradient = np.einsum("ji,i->j", columns, first) / (-n_samples * problem.sigma)
    rounding = 1e-13 * np.linalg.norm(first) * problem.columns.norms / (n_samples * problem.sigma)
    gradient[np.abs(gradient) <= rounding] = 0.0  # or a problem that is already solved would be scaled by noise
    largest = float(np.abs(gradient[~free]).max(initial=0)) or 1.0
    entry_level = float((np.abs(gradient[weights > 0]) / weights[weights > 0]).max(initial=0)) or largest
    return NullModel(coef, e, gradient, entry_level, min(entry_level, largest))
