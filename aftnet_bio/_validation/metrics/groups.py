"""Survival in risk groups: Kaplan-Meier curves, the hazard ratio and the log-rank test."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from aftnet_bio._validation.metrics.arrays import as_flags, as_outcome

# Intervals are two-sided, at 95%.
TAIL = 0.025
_Z = NormalDist().inv_cdf(1 - TAIL)
# Far beyond any finite estimate, which is at most about twice the log of the sample size.
_MAX_LOG_RATIO = 50.0


def kaplan_meier(time: ArrayLike, event: ArrayLike) -> pd.DataFrame:
    """Estimate the survival curve, with a row for time 0 and for each observed time.

    The columns are `time`, `survival`, `lower` and `upper` (the 95% log-log band, equal to the curve where that is
    0 or 1), `at_risk` (just before the time) and `censored` (the number censored at it).
    """
    times, events = as_outcome(time, event)
    steps = np.union1d([0.0], times)
    at_risk, deaths = _risk_table(times, events, steps)
    survival = np.cumprod(1 - deaths / at_risk)

    inside = (survival > 0) & (survival < 1)
    greenwood = np.cumsum(deaths[inside] / (at_risk * (at_risk - deaths))[inside])
    exponent = np.ones(len(steps))
    exponent[inside] = np.exp(_Z * np.sqrt(greenwood) / -np.log(survival[inside]))
    return pd.DataFrame(
        {
            "time": steps,
            "survival": survival,
            "lower": survival**exponent,
            "upper": survival ** (1 / exponent),
            "at_risk": at_risk,
            "censored": _risk_table(times, ~events, steps)[1],
        }
    )


def hazard_ratio(time: ArrayLike, event: ArrayLike, high_risk: ArrayLike) -> tuple[float, float, float]:
    """Return Cox's hazard ratio of the high-risk group to the rest, and its 95% Wald interval. Ties follow Efron.

    All three are NaN if no finite estimate exists: when a group is empty, or has no event while the other is at risk.
    """
    from scipy.optimize import brentq

    at_risk, deaths = _shared_risk_table(*_as_groups(time, event, high_risk))
    if not deaths.any(axis=1).all():
        return np.nan, np.nan, np.nan
    # Efron: the k-th of d tied events meets a risk set that has lost k/d of each of them.
    tied = deaths.sum(axis=0)
    step = np.repeat(np.arange(len(tied)), tied)
    lost = (np.arange(len(step)) - (np.cumsum(tied) - tied)[step]) / tied[step]
    high, low = at_risk[:, step] - lost * deaths[:, step]
    log_odds = np.log(high / low)

    estimate = brentq(lambda b: deaths[0].sum() - expit(log_odds + b).sum(), -_MAX_LOG_RATIO, _MAX_LOG_RATIO)
    share = expit(log_odds + estimate)
    margin = _Z / np.sqrt(np.sum(share * (1 - share)))
    return float(np.exp(estimate)), float(np.exp(estimate - margin)), float(np.exp(estimate + margin))


def logrank_p(time: ArrayLike, event: ArrayLike, high_risk: ArrayLike) -> float:
    """Return the two-sided log-rank p-value between the groups, or NaN if no event can tell them apart."""
    from scipy.stats import CensoredData, logrank

    times, events, high = _as_groups(time, event, high_risk)
    at_risk, deaths = _shared_risk_table(times, events, high)
    if (at_risk == deaths).all():
        return np.nan
    samples = [CensoredData.right_censored(times[group], ~events[group]) for group in (high, ~high)]
    return float(logrank(*samples).pvalue)


def _as_groups(time: ArrayLike, event: ArrayLike, high_risk: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    times, events = as_outcome(time, event)
    return times, events, as_flags(high_risk, "high_risk", len(times))


def _risk_table(time: np.ndarray, ends: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Count, at each step, the samples at risk and those among them that are marked by `ends` and leave."""
    leaving = np.sort(time[ends])
    at_risk = len(time) - np.searchsorted(np.sort(time), steps)
    return at_risk, np.searchsorted(leaving, steps, side="right") - np.searchsorted(leaving, steps)


def _shared_risk_table(time: np.ndarray, event: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Count samples at risk and events (rows: high, low) at the event times when both groups are at risk."""
    steps = np.unique(time[event])
    at_risk, deaths = np.stack([_risk_table(time[group], event[group], steps) for group in (high, ~high)], axis=1)
    shared = at_risk.all(axis=0)
    return at_risk[:, shared], deaths[:, shared]
