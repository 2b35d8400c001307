"""Cox's proportional-hazards model, with Efron's ties and a baseline hazard for each stratum."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from aftnet_bio._solver.partial_likelihood import FLAT, RIDGE, fit_adjusted, fit_alone
from aftnet_bio._validation.metrics import kaplan_meier
from aftnet_bio._validation.metrics.arrays import as_finite
from aftnet_bio._validation.metrics.risk_sets import RiskSets

# Rows are copied in blocks of about this many values, which stay in the processor's cache.
_BLOCK_CELLS = 2**16
# A column with more than this share in a direction that the data do not determine is itself undetermined.
_ALIASED_SHARE = 1e-8


@dataclass(frozen=True, eq=False)
class CoxFit:
    """Log hazard ratios per unit of each column.

    A column is NaN, also in `covariance`, if it is constant, a combination of other columns (which are then NaN too),
    or has no finite estimate. The rest are still adjusted for it. Without convergence everything is NaN.
    """

    coef: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    converged: bool

    @property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))


class ProportionalHazards(NamedTuple):
    """P-values against constant hazard ratios: for each term, in order of first appearance, and for all together."""

    terms: np.ndarray
    overall: float


def fit_cox(time: ArrayLike, event: ArrayLike, X: ArrayLike, strata: ArrayLike | None = None) -> CoxFit:
    """Fit the columns of `X` (samples x columns, or one vector) together."""
    model = _Model(RiskSets(time, event, strata), X, "X")
    scale = np.where(model.estimable, model.scale, np.nan)
    return CoxFit(
        model.basis @ model.coef * scale,
        model.covariance * np.outer(scale, scale),
        model.log_likelihood,
        model.converged,
    )


def predictor_weights(time: ArrayLike, event: ArrayLike, X: ArrayLike, strata: ArrayLike | None = None) -> np.ndarray:
    """Return coefficients for prediction only: those of `fit_cox`, but NaN only without convergence.

    Collinear columns share their effect, and one without a finite estimate gets a weight that acts as an infinite one.
    """
    model = _Model(RiskSets(time, event, strata), X, "X")
    return model.basis @ model.coef * (model.scale if model.converged else np.nan)


def cox_each(
    time: ArrayLike,
    event: ArrayLike,
    columns: ArrayLike,
    covariates: ArrayLike | None = None,
    strata: ArrayLike | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Fit each row of `columns` (rows x samples) in a model of its own, with the covariates (samples x covariates).

    Return the log hazard ratios per unit, and their standard errors. Both are NaN for a row that is constant, holds a
    missing value, follows from the covariates or has no finite estimate.
    """
    sets, values = RiskSets(time, event, strata), np.asarray(columns)
    if values.ndim != 2 or values.shape[1] != sets.n_given:
        raise ValueError(f"columns must have shape (rows, {sets.n_given}), got {values.shape}.")
    base = _Model(sets, np.empty((sets.n_given, 0)) if covariates is None else covariates, "covariates")
    coef, variance, scale = np.full((3, len(values)), np.nan)
    if not sets.n_events or not base.converged:
        return coef, variance
    size = max(1, _BLOCK_CELLS // len(sets.order))
    for start in range(0, len(values), size):
        block = slice(start, start + size)
        rows, scale[block] = _in_unit_range(sets, values[block])
        if len(base.design):
            coef[block], variance[block] = _last_terms(sets, rows, base)
        else:
            fit_alone(rows, sets.steps, sets.n_events, coef[block], variance[block])
    return coef * scale, np.sqrt(variance) * scale


def proportional_hazards_p(
    time: ArrayLike,
    event: ArrayLike,
    X: ArrayLike,
    strata: ArrayLike | None = None,
    terms: Sequence[Hashable] | None = None,
) -> ProportionalHazards:
    """Grambsch and Therneau's score test for a trend in the coefficients over Kaplan-Meier time, as R's `cox.zph`.

    `terms` labels the columns of `X`: those with one label, such as the levels of a category, are tested together.
    Columns without an estimate are left out, and a term with no other is NaN.
    """
    sets = RiskSets(time, event, strata)
    model = _Model(sets, X, "X")
    labels = list(range(len(model.scale)) if terms is None else terms)
    if len(labels) != len(model.scale):
        raise ValueError(f"terms must label each of the {len(model.scale)} columns, got {len(labels)} labels.")
    if not model.estimable.any():
        return ProportionalHazards(np.full(len(set(labels)), np.nan), np.nan)

    curve = kaplan_meier(time, event)
    clock = 1 - np.append(1.0, curve["survival"])[np.searchsorted(curve["time"], sets.time[sets.events])]
    clock -= clock.mean()
    x, log_weight = model.columns.T, model.coef @ model.design
    weight = np.exp(log_weight - log_weight.max())
    total, weighted = sets.efron_sums(weight)[:, None], weight[:, None] * x
    mean = sets.efron_sums(weighted) / total
    squares = sets.efron_sums(weighted[:, :, None] * x[:, None]) / total[:, None]
    spread = squares - mean[:, :, None] * mean[:, None]
    score, mixed = clock @ (x[sets.events] - mean), np.tensordot(clock, spread, 1)
    information = np.tensordot(clock**2, spread, 1) - mixed @ model.covariance @ mixed

    def p_value(chosen: np.ndarray) -> float:
        sizes, directions = np.linalg.eigh(information[np.ix_(chosen, chosen)])
        kept = sizes > FLAT * sets.n_events
        statistic = np.sum((score[chosen] @ directions[:, kept]) ** 2 / sizes[kept])
        return float(chdtrc(kept.sum(), statistic)) if kept.any() else np.nan

    members = [model.estimable & [label == term for label in labels] for term in dict.fromkeys(labels)]
    return ProportionalHazards(np.array([p_value(chosen) for chosen in members]), p_value(model.estimable))


class _Model:
    """A fit to `columns`: those given, times `scale`. `design` and `coef` are in a `basis` free of collinearity."""

    def __init__(self, sets: RiskSets, X: ArrayLike, name: str) -> None:
        values = as_finite(X, name)
        if values.ndim not in (1, 2) or len(values) != sets.n_given:
            raise ValueError(f"{name} must have a row for each of the {sets.n_given} samples, not {values.shape}.")
        self.columns, self.scale = _in_unit_range(sets, np.atleast_2d(values.T))
        n_columns = len(self.columns)
        self.basis, aliased = np.empty((n_columns, 0)), np.ones(n_columns, dtype=bool)
        if sets.n_events:
            self.basis, aliased = _independent_directions(sets, self.columns)
        self.design, self.coef = self.basis.T @ self.columns, np.zeros(self.basis.shape[1])
        self._sets, self._aliased, self.log_likelihood = sets, aliased, 0.0
        if len(self.design):
            coef, self._information, log_likelihood = _maximise(sets, self.design[-1:], self.design[:-1], self.coef)
            self.coef, self.log_likelihood = coef[0], float(log_likelihood[0])
        elif sets.n_events:
            self.log_likelihood = -float(np.log(sets.efron_sums(np.ones(len(sets.order)))).sum())
        self.converged = not np.isnan(self.log_likelihood)

    @cached_property
    def covariance(self) -> np.ndarray:
        if not len(self.design):
            return np.zeros((len(self.columns), len(self.columns)))
        return self.basis @ _invert(self._sets, self._information, np.array([self.log_likelihood]))[0] @ self.basis.T

    @cached_property
    def estimable(self) -> np.ndarray:
        return ~self._aliased & (np.diag(self.covariance) * FLAT * self._sets.n_events < 1)


def _in_unit_range(sets: RiskSets, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Order, centre and scale rows as the kernels need them, and return the factors. Unusable rows become zero."""
    rows = np.ascontiguousarray(values[:, sets.order], dtype=np.float64)
    if not sets.n_events:
        return rows, np.zeros(len(rows))
    rows[~np.isfinite(rows).all(axis=1)] = 0.0
    low, high = (extreme.reduceat(rows, sets.stratum_starts, axis=1) for extreme in (np.minimum, np.maximum))
    width = (high - low).max(axis=1)
    scale = np.divide(1.0, width, out=np.zeros(len(rows)), where=width > 0)
    rows -= np.repeat((low + high) / 2, sets.stratum_sizes, axis=1)
    rows *= scale[:, None]
    return rows, scale


def _independent_directions(sets: RiskSets, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a basis of the directions in which the columns vary within strata, and the columns that it misses."""
    means = np.add.reduceat(columns, sets.stratum_starts, axis=1) / sets.stratum_sizes
    centred = columns - np.repeat(means, sets.stratum_sizes, axis=1)
    sizes, directions = np.linalg.eigh(centred @ centred.T / len(sets.order))
    kept = sizes > FLAT
    return directions[:, kept], (directions[:, ~kept] ** 2).sum(axis=1) > _ALIASED_SHARE


def _maximise(
    sets: RiskSets, rows: np.ndarray, others: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the coefficients, information and log-likelihood (NaN without convergence) of each row's model."""
    n_terms, n = len(start), len(sets.order)
    coef, information = np.tile(start, (len(rows), 1)), np.zeros((len(rows), n_terms, n_terms))
    log_likelihood = np.full(len(rows), np.nan)
    design, scratch = np.empty((n_terms, n)), (np.empty((n_terms + 2, n)), np.empty((n_terms + 2, n_terms)))
    design[:-1] = others
    fit_adjusted(rows, design, sets.steps, sets.n_events, coef, information, log_likelihood, *scratch)
    return coef, information, log_likelihood


def _invert(sets: RiskSets, information: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
    """Return covariance matrices: huge in a flat direction, and NaN for a fit that did not converge."""
    converged = ~np.isnan(log_likelihood)
    sizes, directions = np.linalg.eigh(information[converged])
    covariance = np.full_like(information, np.nan)
    covariance[converged] = directions / np.maximum(sizes, RIDGE * sets.n_events)[:, None] @ directions.swapaxes(1, 2)
    return covariance


def _last_terms(sets: RiskSets, rows: np.ndarray, base: _Model) -> tuple[np.ndarray, np.ndarray]:
    coef, information, log_likelihood = _maximise(sets, rows, base.design, np.append(base.coef, 0.0))
    variance = _invert(sets, information, log_likelihood)[:, -1, -1]
    finite = variance * FLAT * sets.n_events < 1
    return np.where(finite, coef[:, -1], np.nan), np.where(finite, variance, np.nan)
