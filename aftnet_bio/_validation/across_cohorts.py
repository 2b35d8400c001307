"""A score's performance over several cohorts: the random-effects summary, and what to expect in the next one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit

from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.meta import pool
from aftnet_bio._validation.verdicts import MIN_EVENTS_FOR_A_VERDICT, UNTRUSTED

# Each metric is pooled on a scale on which its interval is about symmetric.
_SCALES: dict[str, tuple[Any, Any]] = {
    "c_index": (lambda values: logit(np.clip(values, 1e-3, 1 - 1e-3)), expit),
    "hazard_ratio_per_sd": (np.log, np.exp),
}


def is_new_evidence(result: Mapping[str, Any]) -> bool:
    """Whether a test cohort was measured, in patients whom neither training nor another test has seen."""
    return result.get("verdict") not in (None, *UNTRUSTED) and not result.get("repeats_a_test")


def counts_in_summary(result: Mapping[str, Any]) -> bool:
    return is_new_evidence(result) and result["n_events"] >= MIN_EVENTS_FOR_A_VERDICT


def pooled_performance(results: Sequence[Mapping[str, Any]], variance_factor: float = 1.0) -> dict[str, float]:
    """Left-out cohorts train each other's models, so their summary's variance is at least `variance_factor` times that
    of independent ones. With few events an interval is far too narrow, and would give its cohort most of the weight.
    """
    results = [result for result in results if result["n_events"] >= MIN_EVENTS_FOR_A_VERDICT]
    if len(results) < 2:
        results = []  # one cohort is no summary
    summary: dict[str, float] = {"n_cohorts": len(results)}
    summary |= {name: sum(result[name] for result in results) for name in ("n_samples", "n_events")}
    for metric, (forward, back) in _SCALES.items():
        with np.errstate(divide="ignore"):
            estimates, lower, upper = forward(
                [[result.get(f"{metric}{part}", np.nan) for result in results] for part in ("", "_lower", "_upper")]
            )
        errors = (upper - lower) / (2 * Z_95)
        usable = np.isfinite(errors) & (errors > 0)
        estimates, errors = np.where(usable, estimates, np.nan), np.where(usable, errors, np.nan)
        pooled = pool(estimates, errors)
        least = np.sqrt(variance_factor / np.sum(errors[usable] ** -2)) if usable.any() else np.nan
        margin = Z_95 * max(pooled.standard_error, least)
        reach = max(pooled.prediction_upper - pooled.estimate, margin)  # stays NaN where there is none
        shifts = {"": 0, "_lower": -margin, "_upper": margin, "_next_lower": -reach, "_next_upper": reach}
        summary |= {f"{metric}{part}": float(back(pooled.estimate + shift)) for part, shift in shifts.items()}
        summary |= {f"{metric}_{name}": float(getattr(pooled, name)) for name in ("tau2", "i2", "heterogeneity_p")}
    return summary
