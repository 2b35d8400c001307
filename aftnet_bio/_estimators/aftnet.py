"""The model as scikit-learn estimators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from aftnet_bio._choices import RULES, check_count
from aftnet_bio._estimators import checks
from aftnet_bio._estimators.folds import cross_validate_grids, held_out_sets
from aftnet_bio._estimators.outcome import split_outcome
from aftnet_bio._estimators.path import Stopping, checked_problem
from aftnet_bio._fitting.cvpl import choose, lambda_grid, standard_errors
from aftnet_bio._solver import AFTNetPath, Problem, get_distribution, lambda_max
from data_adapters._shared.options import check_choice

# As dataclasses, the estimators get the plain keyword-only constructors that scikit-learn asks for.


@dataclass(kw_only=True, eq=False, repr=False)
class _BaseAFTNet(BaseEstimator):
    laplacian: Any = None
    distribution: str = "weibull"
    sigma: float | None = None
    penalty: str = "lasso"
    gamma: float | None = None
    penalty_weights: ArrayLike | None = None
    unpenalized: Any = None
    fit_intercept: bool = True
    standardize: bool = True
    solver: str = "newton"
    tol: float = 1e-4
    max_iter: int | None = None

    def predict(self, X: Any) -> np.ndarray:
        """Return each sample's risk score, −xᵀβ. Higher means shorter survival.

        Parameters
        ----------
        X
            Samples × genes.
        """
        check_is_fitted(self, "coef_")
        # Names come before values: a table reindexed by the wrong names is full of NaN, which is not the cause.
        X = X if hasattr(X, "columns") else checks.check_matrix(X)
        validate_data(self, X, reset=False, skip_check_array=True)
        return -(checks.check_matrix(X) @ self.coef_)

    def predict_time(self, X: Any, quantiles: ArrayLike = 0.5) -> np.ndarray:
        """Predict the times by which the event has happened with given probabilities.

        Parameters
        ----------
        X
            Samples × genes.
        quantiles
            One or several probabilities between 0 and 1. The default gives the median.

        Returns
        -------
        Times in the unit of training: one per sample for a single number, else samples × quantiles.
        """
        levels = np.asarray(quantiles, dtype=np.float64)
        if not ((levels > 0) & (levels < 1)).all():
            raise ValueError(f"quantiles must lie strictly between 0 and 1; got {quantiles!r}.")
        risk, errors = self.predict(X), get_distribution(self.distribution).quantile(levels)
        return np.exp(np.add.outer(self.intercept_ - risk, self.sigma_ * errors))

    def predict_survival(self, X: Any, times: ArrayLike) -> np.ndarray:
        """Predict the probability of being free of the event at given times.

        Parameters
        ----------
        X
            Samples × genes.
        times
            One or several non-negative times, in the unit of training.

        Returns
        -------
        Probabilities: one per sample for a single number, else samples × times.
        """
        horizons = np.asarray(times, dtype=np.float64)
        if not (horizons >= 0).all():
            raise ValueError(f"times must not be negative or NaN; got {times!r}.")
        with np.errstate(divide="ignore"):
            e = np.add.outer(self.predict(X) - self.intercept_, np.log(horizons)) / self.sigma_
        return get_distribution(self.distribution).survival(e)

    def score(self, X: Any, y: np.ndarray) -> float:
        """Return Harrell's C: 0.5 for a random order of risks, 1 for a perfect one.

        Parameters
        ----------
        X
            Samples × genes.
        y
            The outcome, from `make_outcome`.
        """
        from aftnet_bio._validation.metrics import harrell_c

        risk = self.predict(X)
        return harrell_c(*split_outcome(y, len(risk)), risk)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def _prepare(self, X: Any, y: np.ndarray, l1_ratio: float) -> tuple[Problem, Stopping]:
        stopping = Stopping.checked(solver=self.solver, tol=self.tol, max_iter=self.max_iter)
        problem = checked_problem(
            X,
            y,
            laplacian=self.laplacian,
            l1_ratio=l1_ratio,
            sigma=self.sigma,
            distribution=self.distribution,
            penalty=self.penalty,
            gamma=self.gamma,
            penalty_weights=self.penalty_weights,
            unpenalized=self.unpenalized,
            fit_intercept=self.fit_intercept,
        )
        validate_data(self, X, y, skip_check_array=True)
        return replace(problem, standardize=self.standardize), stopping

    def _keep(self, path: AFTNetPath, row: int) -> None:
        self.coef_ = path.coefs[row].copy()
        self.intercept_ = float(path.intercepts[row])
        self.sigma_ = path.sigma
        self.converged_ = bool(path.converged[row])


@dataclass(kw_only=True, eq=False, repr=False)
class AFTNet(_BaseAFTNet):
    """The network-penalised accelerated failure time model, at one penalty.

    Parameters
    ----------
    lam
        The penalty λ, at least 0.
    l1_ratio
        α, the share of λ that goes to the L1 term. The rest goes to βᵀLβ.
    laplacian
        L, in the order of the columns of `X`. None is the identity, which gives the elastic net.
    standardize
        Whether the penalty applies to coefficients per standard deviation. `coef_` is per unit of `X` either way.
    distribution, sigma, penalty, gamma, penalty_weights, unpenalized, fit_intercept, solver, tol, max_iter
        As in `aftnet_path`.

    Attributes
    ----------
    coef_
        Change in log time per unit of each column of `X`. Positive means longer survival.
    intercept_
        The predicted log time is `intercept_ + X @ coef_`, plus `sigma_` times the error.
    sigma_
        The scale. Unless `sigma` is given it is that of the model without genes, so predicted time quantiles and
        survival curves are too wide when the genes explain much.
    converged_
        Whether the fit met `tol`. If not, `fit` also warns.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Examples
    --------
    >>> cohort = aft.datasets.simulate()
    >>> y = aft.make_outcome(cohort.obs["time"], cohort.obs["event"])
    >>> model = aft.AFTNet(lam=0.1).fit(cohort.X[:110], y[:110])
    >>> model.predict_survival(cohort.X[110:], [1, 5]).shape
    (55, 2)
    """

    lam: float = 0.1
    l1_ratio: float = 0.5

    def fit(self, X: Any, y: np.ndarray) -> Self:
        """Fit to a samples × genes array, DataFrame or sparse matrix, and an outcome from `make_outcome`.

        Parameters
        ----------
        X
            Samples × genes.
        y
            The outcome, from `make_outcome`.
        """
        lams = np.array([checks.check_number("lam", self.lam, 0)])
        problem, stopping = self._prepare(X, y, self.l1_ratio)
        path = stopping.solve(problem, lams)
        stopping.warn_if_missed([path])
        self._keep(path, 0)
        return self


@dataclass(kw_only=True, eq=False, repr=False)
class AFTNetCV(_BaseAFTNet):
    """`AFTNet` with λ, and optionally α, chosen by the likelihood of cross-validated linear predictors (CV-PL).

    Columns are standardised inside each fold. As in the paper, σ and the grid of λ come from all samples.

    Parameters
    ----------
    l1_ratio
        One α, or several, of which the one with the lowest loss is taken.
    lams
        The penalties to try. None gives, for each α, `n_lams` log-spaced values from λmax to `lam_min_ratio` λmax.
    n_lams, lam_min_ratio
        The length and depth of that grid.
    cv
        The number of event-stratified folds; or a scikit-learn splitter, or a list of (train, test) rows, that holds
        out each sample once.
    rule
        "min" takes the λ with the lowest loss, "1se" the largest within one standard error of it.
    random_state
        Integer seed of the folds.
    n_jobs
        Threads to fit the folds in. The result does not depend on it.
    laplacian, distribution, sigma, penalty, gamma, penalty_weights, unpenalized, fit_intercept, standardize
        As in `AFTNet`.
    solver, tol, max_iter
        As in `aftnet_path`.

    Attributes
    ----------
    coef_, intercept_, sigma_, converged_
        As in `AFTNet`, fitted on all samples.
    lam_, l1_ratio_
        The chosen λ and α.
    lams_, cv_loss_, cv_se_
        The decreasing grid, the mean out-of-fold loss and its standard error. If `l1_ratio` is a list, they have a
        row for each α. The loss chose the model, so it is no estimate of performance.
    path_
        The path on all samples at `l1_ratio_`, as from `aftnet_path`, on the scale of `coef_`.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Examples
    --------
    >>> from scipy.sparse.csgraph import laplacian
    >>> cohort = aft.datasets.simulate()
    >>> y = aft.make_outcome(cohort.obs["time"], cohort.obs["event"])
    >>> model = aft.AFTNetCV(laplacian=laplacian(cohort.varp["network"])).fit(cohort.X[:110], y[:110])
    >>> c_index = model.score(cohort.X[110:], y[110:])
    """

    l1_ratio: float | Sequence[float] = 0.5
    lams: ArrayLike | None = None
    n_lams: int = 50
    lam_min_ratio: float = 0.01
    cv: Any = 5
    rule: str = "min"
    random_state: int | None = 0
    n_jobs: int | None = None

    def fit(self, X: Any, y: np.ndarray) -> Self:
        """Tune and fit on a samples × genes array, DataFrame or sparse matrix, and an outcome from `make_outcome`.

        Parameters
        ----------
        X
            Samples × genes.
        y
            The outcome, from `make_outcome`.
        """
        check_choice("rule", str(self.rule), RULES)
        ratios = checks.check_non_negative("l1_ratio", self.l1_ratio).tolist()
        problem, stopping = self._prepare(X, y, max(ratios))
        splits = held_out_sets(self.cv, problem.X, problem.event, self.random_state)
        grids = [(ratio, self._grid(problem.with_l1_ratio(ratio))) for ratio in ratios]
        result = cross_validate_grids(problem, grids, splits, stopping=stopping, n_jobs=self.n_jobs)
        stopping.warn_if_missed(result.paths + result.fold_paths)

        mean_losses = result.losses.mean(axis=2)
        best = int(mean_losses.min(axis=1).argmin())
        row = choose(result.losses[best], self.rule)
        self.path_ = result.paths[best]
        self.l1_ratio_, self.lam_ = ratios[best], float(self.path_.lams[row])
        ratio_rows = 0 if np.ndim(self.l1_ratio) == 0 else slice(None)
        self.lams_ = np.array([lams for _, lams in grids])[ratio_rows]
        self.cv_loss_, self.cv_se_ = mean_losses[ratio_rows], standard_errors(result.losses)[ratio_rows]
        self._keep(self.path_, row)
        return self

    def _grid(self, problem: Problem) -> np.ndarray:
        if self.lams is not None:
            return np.sort(checks.check_non_negative("lams", self.lams))[::-1]
        depth = checks.check_number("lam_min_ratio", self.lam_min_ratio, 0, 1, strict=True)
        return lambda_grid(lambda_max(problem), check_count("n_lams", self.n_lams, 1), depth)
