"""Random-effects meta-analysis over cohorts, for many genes or gene sets at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr, ndtri, stdtr, stdtrit

from aftnet_bio._validation.metrics.groups import TAIL
from aftnet_bio._validation.metrics.sample import ratio


@dataclass(frozen=True, eq=False)
class Pooled:
    """An array over the items in each field, or a plain number if a vector was pooled. Intervals are at 95%.

    `tau2` is the variance of the true effects, and `i2` its share (0 to 1) of all variation between cohorts. With
    `heterogeneity_p` (Cochran's Q) they are NaN under two cohorts. The prediction interval, for the true effect in a
    new cohort, is NaN under three.
    """

    estimate: Any
    standard_error: Any
    lower: Any
    upper: Any
    p_value: Any
    tau2: Any
    i2: Any
    heterogeneity_p: Any
    n_cohorts: Any
    prediction_lower: Any
    prediction_upper: Any


def pool(estimates: ArrayLike, standard_errors: ArrayLike, *, knapp_hartung: bool = False) -> Pooled:
    """Pool cohorts x items, or one vector, by DerSimonian and Laird's method. NaN means not measured in that cohort.

    `knapp_hartung` allows for the error in `tau2`, by the t distribution and a standard error that is scaled to the
    observed scatter but never shrunk. A single cohort gives its own estimate and normal interval either way.
    """
    effects, errors = _checked(estimates, standard_errors)
    is_vector = effects.ndim == 1
    if is_vector:
        effects, errors = effects[:, None], errors[:, None]
    measured = ~np.isnan(effects) & ~np.isnan(errors)
    effects, variances = np.where(measured, effects, 0.0), np.where(measured, errors**2, np.inf)
    n_cohorts = measured.sum(axis=0)
    freedom = np.where(n_cohorts > 1, n_cohorts - 1, np.nan)

    weights = 1 / variances
    _, total, q = _weighted_mean(effects, weights)
    excess = np.maximum(q - freedom, 0)
    tau2 = ratio(excess, total - ratio((weights**2).sum(axis=0), total))
    estimate, total, scatter = _weighted_mean(effects, 1 / (variances + np.nan_to_num(tau2)))
    standard_error = np.sqrt(ratio(np.ones(1), total))

    quantile, p_value = ndtri(1 - TAIL), 2 * ndtr(-np.abs(estimate / standard_error))
    if knapp_hartung:
        standard_error *= np.sqrt(np.fmax(scatter / freedom, 1))
        quantile = np.where(n_cohorts > 1, _t_quantile(n_cohorts - 1), quantile)
        p_value = np.where(n_cohorts > 1, 2 * stdtr(freedom, -np.abs(estimate / standard_error)), p_value)
    reach = _t_quantile(n_cohorts - 2) * np.sqrt(tau2 + standard_error**2)
    fields = {
        "estimate": estimate,
        "standard_error": standard_error,
        "lower": estimate - quantile * standard_error,
        "upper": estimate + quantile * standard_error,
        "p_value": p_value,
        "tau2": tau2,
        "i2": excess / np.maximum(q, freedom),
        "heterogeneity_p": chdtrc(freedom, q),
        "n_cohorts": n_cohorts,
        "prediction_lower": estimate - reach,
        "prediction_upper": estimate + reach,
    }
    return Pooled(**{name: values.item() if is_vector else values for name, values in fields.items()})


def pooled_z(z: ArrayLike, n_events: ArrayLike) -> np.ndarray:
    """Stouffer's combination over the cohorts that measured each item, weighted by the root of their events."""
    weights = np.where(np.isnan(z), 0, np.sqrt(n_events)[:, None])
    scale = np.linalg.norm(weights, axis=0)
    return (weights * np.nan_to_num(z)).sum(axis=0) / np.where(scale > 0, scale, np.nan)


def _checked(estimates: ArrayLike, standard_errors: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    effects, errors = np.asarray(estimates, dtype=np.float64), np.asarray(standard_errors, dtype=np.float64)
    if effects.ndim not in (1, 2) or effects.shape != errors.shape:
        raise ValueError(
            "estimates and standard_errors must both be cohorts x items, or vectors of one length, "
            f"got shapes {effects.shape} and {errors.shape}."
        )
    if np.isinf(effects).any() or np.isinf(errors).any() or (errors <= 0).any():
        raise ValueError("Estimates must be finite, and standard errors finite and positive. Mark the rest with NaN.")
    return effects, errors


def _weighted_mean(effects: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean, the total weight, and the weighted sum of squares about the mean."""
    total = weights.sum(axis=0)
    mean = (ratio(weights, total) * effects).sum(axis=0) + np.where(total > 0, 0.0, np.nan)
    return mean, total, (weights * (effects - mean) ** 2).sum(axis=0)


def _t_quantile(freedom: np.ndarray) -> np.ndarray:
    """NaN without a degree of freedom. The quantile is slow, so it is looked up."""
    table = np.append(np.nan, stdtrit(np.arange(1, freedom.max(initial=0) + 1), 1 - TAIL))
    return table[np.maximum(freedom, 0)]
