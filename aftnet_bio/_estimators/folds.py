"""The estimator's folds, and its paths on each."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from aftnet_bio._estimators.path import Stopping
from aftnet_bio._fitting.cvpl import cross_validate, cv_losses, fold_threads, stratified_folds
from aftnet_bio._solver import AFTNetPath, Problem


class CrossValidation(NamedTuple):
    """The result of CV-PL, with one entry for each l1_ratio."""

    losses: np.ndarray  # l1_ratio × λ × samples
    paths: list[AFTNetPath]  # on all samples
    fold_paths: list[AFTNetPath]  # for their convergence; without coefficients


def held_out_sets(cv: Any, X: np.ndarray, event: np.ndarray, seed: int | None) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the training and held-out rows of each fold."""
    if isinstance(cv, Integral):
        folds = stratified_folds(event, int(cv), seed)
        return [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in range(int(cv))]
    if (not hasattr(cv, "split") and not hasattr(cv, "__iter__")) or isinstance(cv, str):
        raise ValueError(f"cv must be a number of folds, a splitter or a list of (train, test) rows; got {cv!r}.")
    rows = np.arange(len(event))
    splits = [(rows[train], rows[test]) for train, test in (cv.split(X, event) if hasattr(cv, "split") else cv)]
    if not splits or not np.array_equal(np.sort(np.concatenate([test for _, test in splits])), rows):
        raise ValueError("cv must hold out each sample exactly once, because the out-of-fold predictors are pooled.")
    if any(np.intersect1d(train, test).size or not event[train].any() for train, test in splits):
        raise ValueError("Each training set of cv must have an event, and share no sample with its held-out set.")
    return splits


def cross_validate_grids(
    problem: Problem,
    grids: Sequence[tuple[float, np.ndarray]],
    splits: list[tuple[np.ndarray, np.ndarray]],
    *,
    stopping: Stopping,
    n_jobs: int | None,
) -> CrossValidation:
    """Fit each (l1_ratio, λ grid) on every fold, and on all samples."""
    with fold_threads(n_jobs) as threads:
        whole = threads.submit(_fit_grids, problem, grids, stopping)
        losses, fold_paths = cross_validate(
            lambda fold: _fit_fold(problem, splits[fold], grids, stopping),
            [test for _, test in splits],
            lambda pooled: cv_losses(pooled, problem.log_time, problem.event, problem.sigma, problem.distribution),
            threads,
        )
    return CrossValidation(losses, whole.result(), [path for paths in fold_paths for path in paths])


def _fit_grids(problem: Problem, grids: Sequence[tuple[float, np.ndarray]], stopping: Stopping) -> list[AFTNetPath]:
    return [stopping.solve(problem.with_l1_ratio(l1_ratio), lams) for l1_ratio, lams in grids]


def _fit_fold(
    problem: Problem,
    split: tuple[np.ndarray, np.ndarray],
    grids: Sequence[tuple[float, np.ndarray]],
    stopping: Stopping,
) -> tuple[np.ndarray, list[AFTNetPath]]:
    train, test = split
    part = replace(problem, X=problem.X[train], log_time=problem.log_time[train], event=problem.event[train])
    paths = _fit_grids(part, grids, stopping)
    predictors = []
    for path in paths:
        used = np.flatnonzero(path.coefs.any(axis=0))
        # einsum, because BLAS rounds differently with the number of threads.
        scores = np.einsum("kj,ij->ki", path.coefs[:, used], problem.X[np.ix_(test, used)])
        predictors.append(path.intercepts[:, None] + scores)
    return np.array(predictors), [replace(path, coefs=np.empty((len(path.lams), 0))) for path in paths]
