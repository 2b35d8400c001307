"""Tuning by cross-validated linear predictors (CV-PL): the one engine under `AFTNetCV` and the pipeline."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import numpy as np

from aftnet_bio._choices import RULES
from aftnet_bio._solver import get_distribution
from data_adapters._shared.options import check_choice


def stratified_folds(event: np.ndarray, n_folds: int, seed: int | np.random.Generator | None) -> np.ndarray:
    """Return each sample's fold. Folds differ by at most one in their numbers of events and of samples."""
    event = np.asarray(event, dtype=bool)
    if not 2 <= n_folds <= len(event):
        raise ValueError(f"n_folds must be between 2 and the number of samples, {len(event)}; got {n_folds}.")
    if event.sum() < 2:
        raise ValueError(f"Cross-validation needs at least 2 events; got {event.sum()}.")
    shuffled = np.random.default_rng(seed).permutation(len(event))
    folds = np.empty(len(event), dtype=np.int64)
    folds[shuffled[np.argsort(~event[shuffled], kind="stable")]] = np.arange(len(event)) % n_folds
    return folds


def lambda_grid(lam_max: float, n: int = 50, ratio: float = 0.01) -> np.ndarray:
    """Return `n` log-spaced values from `lam_max` down to `ratio` times it."""
    return lam_max * ratio ** np.linspace(0, 1, n)


def fold_threads(n_jobs: int | None) -> Executor:
    from joblib import effective_n_jobs

    # Not joblib's: it looks for results only every 10 ms, which is as long as a small fold takes.
    return ThreadPoolExecutor(effective_n_jobs(n_jobs))


def cross_validate(
    predict_fold: Callable[[int], tuple[np.ndarray, Any]],
    held_out: Sequence[np.ndarray],
    loss: Callable[[np.ndarray], np.ndarray],
    threads: Executor,
) -> tuple[np.ndarray, list[Any]]:
    """Pool every fold's predictors, and return their losses with whatever else each fold returned.

    `predict_fold(k)` fits without the samples `held_out[k]`, and gives their linear predictors on its last axis.
    """
    folds = list(threads.map(predict_fold, range(len(held_out))))
    return loss(pool_folds([predictors for predictors, _ in folds], held_out)), [extra for _, extra in folds]


def pool_folds(values: Sequence[np.ndarray], held_out: Sequence[np.ndarray]) -> np.ndarray:
    """Put each fold's values, whose last axis is its held-out samples, in the order of the samples."""
    pooled = np.empty((*values[0].shape[:-1], sum(map(len, held_out))))
    for fold_values, rows in zip(values, held_out, strict=True):
        pooled[..., rows] = fold_values
    return pooled


def cv_losses(
    predictors: np.ndarray, log_time: np.ndarray, event: np.ndarray, sigma: float, distribution: str = "weibull"
) -> np.ndarray:
    """Return each log time's negative log-likelihood under out-of-fold predictors (λ × samples, with intercept)."""
    return get_distribution(distribution).loss((log_time - predictors) / sigma, event) + event * np.log(sigma)


def standard_errors(losses: np.ndarray) -> np.ndarray:
    """Return the standard error of each row's mean loss, over samples."""
    return losses.std(axis=-1, ddof=1) / np.sqrt(losses.shape[-1])


def choose(losses: np.ndarray, rule: str = "min") -> int:
    """Pick a row of `losses`, whose rows run from the largest λ down.

    "min" takes the lowest mean loss, and "1se" the largest λ within one standard error of it.
    """
    check_choice("rule", rule, RULES)
    means = losses.mean(axis=1)
    if np.isnan(means).any():
        raise ValueError("A cross-validated loss is NaN, so λ cannot be chosen.")
    best = int(means.argmin())
    if rule == "min":
        return best
    return int(np.argmax(means <= means[best] + standard_errors(losses[best])))
