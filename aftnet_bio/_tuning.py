"""The pieces of CV-PL: folds, the grid of λ, losses of pooled out-of-fold predictors, and the choice among them."""

import numpy as np

from aftnet_bio._choices import RULES
from aftnet_bio._solver import get_distribution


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


def cv_losses(
    oof_predictors: np.ndarray, log_time: np.ndarray, event: np.ndarray, sigma: float, distribution: str = "weibull"
) -> np.ndarray:
    """Return each log time's negative log-likelihood under out-of-fold predictors (λ × samples, with intercept)."""
    return get_distribution(distribution).loss((log_time - oof_predictors) / sigma, event) + event * np.log(sigma)


def standard_errors(losses: np.ndarray) -> np.ndarray:
    """Return the standard error of each row's mean loss, over samples."""
    return losses.std(axis=-1, ddof=1) / np.sqrt(losses.shape[-1])


def choose(losses: np.ndarray, rule: str = "min") -> int:
    """Pick a row of `losses`, whose rows run from the largest λ down.

    "min" takes the lowest mean loss, and "1se" the largest λ within one standard error of it.
    """
    if rule not in RULES:
        raise ValueError(f"rule must be one of {', '.join(RULES)}; got {rule!r}.")
    means = losses.mean(axis=1)
    if np.isnan(means).any():
        raise ValueError("A cross-validated loss is NaN, so λ cannot be chosen.")
    best = int(means.argmin())
    if rule == "min":
        return best
    return int(np.argmax(means <= means[best] + standard_errors(losses[best])))
