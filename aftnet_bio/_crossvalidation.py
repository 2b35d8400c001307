"""CV-PL for the estimator: paths on each fold, pooled into one loss per sample."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs

from aftnet_bio._path import Stopping
from aftnet_bio._solver import AFTNetPath, Problem
from aftnet_bio._tuning import cv_losses, stratified_folds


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


def cross_validate(
    problem: Problem,
    grids: Sequence[tuple[float, np.ndarray]],
    splits: list[tuple[np.ndarray, np.ndarray]],
    *,
    stopping: Stopping,
    n_jobs: int | None,
) -> CrossValidation:
    """Fit each (l1_ratio, λ grid) on every fold, and on all samples."""
    # joblib looks for results only every 10 ms, which is as long as a small fold takes.
    with ThreadPoolExecutor(effective_n_jobs(n_jobs)) as pool:
        whole = pool.submit(_fit_grids, problem, grids, stopping)
        folds = list(pool.map(lambda split: _fit_fold(problem, split, grids, stopping), splits))
    predictors = np.empty((len(grids), len(grids[0][1]), len(problem.X)))
    for (_, test), (fold_predictors, _) in zip(splits, folds, strict=True):
        predictors[:, :, test] = fold_predictors
    losses = cv_losses(predictors, problem.log_time, problem.event, problem.sigma, problem.distribution)
    return CrossValidation(losses, whole.result(), [path for _, fold_paths in folds for path in fold_paths])


def _fit_grids(problem: Problem, grids: Sequence[tuple[float, np.ndarray]], stopping: Stopping) -> list[AFTNetPath]:
    return [stopping.solve(problem.with_l1_ratio(l1_ratio), lams) for l1_ratio, lams in grids]


def _fit_fold(
    problem: Problem,
    split: tuple[np.ndarray, np.ndarray],
    grids: Sequence[tuple[float, np.ndarray]],
    stopping: Stopping,
) -> tuple[list[np.ndarray], list[AFTNetPath]]:
    train, test = split
    part = replace(problem, X=problem.X[train], log_time=problem.log_time[train], event=problem.event[train])
    paths = _fit_grids(part, grids, stopping)
    predictors = []
    for path in paths:
        used = np.flatnonzero(path.coefs.any(axis=0))
        # einsum, because BLAS rounds differently with the number of threads.
        scores = np.einsum("kj,ij->ki", path.coefs[:, used], problem.X[np.ix_(test, used)])
        predictors.append(path.intercepts[:, None] + scores)
    return predictors, [replace(path, coefs=np.empty((len(path.lams), 0))) for path in paths]
