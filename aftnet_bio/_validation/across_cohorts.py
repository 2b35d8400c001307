"""A score's performance over several cohorts: the random-effects summary, and what to expect in the next one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr

from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.meta import pool, pooled_z
from aftnet_bio._validation.verdicts import MIN_EVENTS_FOR_A_VERDICT, UNTRUSTED, WEAK_BELOW
from aftnet_bio._wording import number

ADJUSTED = "adjusted_hazard_ratio_per_sd"
# With fewer cohorts, the variance between them is too uncertain for the usual interval to cover.
FEW_COHORTS = 8
# Each metric is pooled on a scale on which its interval is about symmetric, and 0 means no effect.
_SCALES: dict[str, tuple[Any, Any]] = {
    "c_index": (lambda values: logit(np.clip(values, 1e-3, 1 - 1e-3)), expit),
    "hazard_ratio_per_sd": (np.log, np.exp),
    ADJUSTED: (np.log, np.exp),
}
_BOUNDS = ("", "_lower", "_upper")
# The z of a one-sided p-value of 0.25.
_LEANS = 0.674


def is_new_evidence(result: Mapping[str, Any]) -> bool:
    """Whether a test cohort was measured, in patients whom neither training nor another test has seen."""
    return result.get("verdict") not in (None, *UNTRUSTED) and not result.get("repeats_a_test")


def counts_in_summary(result: Mapping[str, Any]) -> bool:
    return is_new_evidence(result) and result["n_events"] >= MIN_EVENTS_FOR_A_VERDICT


def adjusted_for(result: Mapping[str, Any]) -> list[str]:
    """The factors for which the score was really adjusted in one set of patients."""
    if "clinical" not in result:
        return []
    table = result["clinical"]["hazard_ratios"]
    if np.isnan(table["adjusted_hazard_ratio"].iloc[0]):
        return []
    return list(dict.fromkeys(table["term"].iloc[1:][table["adjusted_hazard_ratio"].notna()]))


def counts_when_adjusted(result: Mapping[str, Any]) -> bool:
    return bool(adjusted_for(result)) and result["clinical"]["n_complete_events"] >= MIN_EVENTS_FOR_A_VERDICT


def pooled_performance(results: Sequence[Mapping[str, Any]], variance_factor: float = 1.0) -> dict[str, Any]:
    """For each metric: its random-effects mean, and apart from that `_p_value`, for whether there is an effect at all.

    The `_wide` interval is Knapp and Hartung's, which covers also with few cohorts. The adjusted hazard ratio is over
    the cohorts that have some factor, each adjusted for what it has.

    Left-out cohorts train each other's models, so their summary's variance is at least `variance_factor` times that
    of independent ones. With few events an interval is far too narrow, and would give its cohort most of the weight.
    """
    results = [result for result in results if result["n_events"] >= MIN_EVENTS_FOR_A_VERDICT]
    if len(results) < 2:
        results = []  # one cohort is no summary
    summary: dict[str, Any] = {"n_cohorts": len(results)}
    summary |= {name: sum(result[name] for result in results) for name in ("n_samples", "n_events")}
    summary |= _pooled("c_index", results, variance_factor) | _pooled("hazard_ratio_per_sd", results, variance_factor)
    adjusted = [
        adjusted_effect(result) | {"n_events": result["clinical"]["n_complete_events"]}
        for result in results
        if counts_when_adjusted(result)
    ]
    if len(adjusted) > 1:
        summary |= {"n_adjusted_cohorts": len(adjusted)} | _pooled(ADJUSTED, adjusted, variance_factor)
    return summary | {"rests_on_one_cohort": _rests_on_one_cohort(results)}


def adjusted_effect(result: Mapping[str, Any]) -> dict[str, float]:
    score = result["clinical"]["hazard_ratios"].iloc[0]
    figures = [score[f"adjusted_{name}"] for name in ("hazard_ratio", "lower", "upper")]
    return {f"{ADJUSTED}{part}": value for part, value in zip(_BOUNDS, figures, strict=True)}


def _estimates(metric: str, results: Sequence[Mapping[str, Any]]) -> tuple[Floats, Floats]:
    """Each cohort's estimate and standard error, on the metric's scale. Both are NaN where either is lacking."""
    with np.errstate(divide="ignore", invalid="ignore"):
        estimates, lower, upper = _SCALES[metric][0](
            [[result.get(f"{metric}{part}", np.nan) for result in results] for part in _BOUNDS]
        )
        errors = (upper - lower) / (2 * Z_95)
    usable = np.isfinite(errors) & (errors > 0)
    return np.where(usable, estimates, np.nan), np.where(usable, errors, np.nan)


def _combined_z(metric: str, results: Sequence[Mapping[str, Any]]) -> float:
    estimates, errors = _estimates(metric, results)
    return float(pooled_z((estimates / errors)[:, None], [result["n_events"] for result in results])[0])


def _pooled(metric: str, results: Sequence[Mapping[str, Any]], variance_factor: float) -> dict[str, float]:
    (estimates, errors), back = _estimates(metric, results), _SCALES[metric][1]
    pooled, wide = pool(estimates, errors), pool(estimates, errors, knapp_hartung=True)
    least = np.sqrt(variance_factor / np.nansum(errors**-2)) if pooled.n_cohorts else np.nan
    margin = Z_95 * max(pooled.standard_error, least)
    margins = {"": margin, "_wide": max(wide.upper - wide.estimate, margin)}
    margins["_next"] = max(pooled.prediction_upper - pooled.estimate, margin)  # stays NaN where there is none
    summary = {metric: float(back(pooled.estimate))}
    for kind, reach in margins.items():
        with np.errstate(over="ignore"):
            summary[f"{metric}{kind}_lower"] = float(back(pooled.estimate - reach))
            summary[f"{metric}{kind}_upper"] = float(back(pooled.estimate + reach))
    z = _combined_z(metric, results) / np.sqrt(variance_factor)
    summary |= {f"{metric}_z": float(z), f"{metric}_p_value": float(2 * ndtr(-abs(z)))}
    return summary | {f"{metric}_{name}": float(getattr(pooled, name)) for name in ("tau2", "i2", "heterogeneity_p")}


def _rests_on_one_cohort(results: Sequence[Mapping[str, Any]]) -> bool:
    """Whether, without one cohort, the rest do not even lean its way, and are enough to rule out a useful C-index."""
    sign = np.sign(_combined_z("c_index", results))
    for left in range(len(results)):
        rest = [*results[:left], *results[left + 1 :]]
        z, errors = sign * _combined_z("c_index", rest), _estimates("c_index", rest)[1]
        if z < _LEANS and (z + Z_95) / np.sqrt(np.nansum(errors**-2)) < logit(WEAK_BELOW):
            return True
    return False


def on_few_cohorts(summary: Mapping[str, Any], role: str) -> list[str]:
    """What must be said beside a summary of few cohorts."""
    if summary.get("n_cohorts", 0) >= FEW_COHORTS or not np.isfinite(summary.get("c_index_wide_lower", np.nan)):
        return []
    c_index, ratio = (
        " to ".join(number(summary[f"{metric}_wide_{end}"]) for end in ("lower", "upper"))
        for metric in ("c_index", "hazard_ratio_per_sd")
    )
    return [
        f"Pooled 95% intervals over only {summary['n_cohorts']} {role} cohorts are too narrow if the cohorts truly "
        f"differ, and then cover only about 80 to 90% of the time. Allowing for that, the average C-index lies from "
        f"{c_index}, and the hazard ratio per SD from {ratio}."
    ]
