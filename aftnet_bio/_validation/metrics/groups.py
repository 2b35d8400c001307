"""Survival in risk groups: the hazard ratio and the log-rank test."""

from statistics import NormalDist

import numpy as np
import scipy
from numpy.typing import ArrayLike

from aftnet_bio._validation.metrics.arrays import as_flags
from aftnet_bio._validation.metrics.risk_sets import RiskSets

# Intervals are two-sided, at 95%.
TAIL = 0.025
Z = NormalDist().inv_cdf(1 - TAIL)
# Far beyond any finite estimate, which is at most about twice the log of the sample size.
_MAX_LOG_RATIO = 50.0
_BISECTIONS = 56


def hazard_ratio(
    time: ArrayLike, event: ArrayLike, high_risk: ArrayLike, strata: ArrayLike | None = None
) -> tuple[float, float, float]:
    """Return Cox's hazard ratio of the high-risk group to the rest, and its 95% Wald interval. Ties follow Efron.

    All three are NaN if no finite estimate exists: when a group is empty, or has no event while the other is at risk.
    """
    sets, members = _as_groups(time, event, high_risk, strata)
    at_risk = sets.efron_sums(members)
    shared = at_risk.all(axis=1)
    deaths = members[sets.events[shared]].sum(axis=0)
    if not deaths.all():
        return np.nan, np.nan, np.nan
    log_odds = np.log(at_risk[shared, 0] / at_risk[shared, 1])
    estimate = 0.0
    for step in _MAX_LOG_RATIO / 2.0 ** np.arange(1, _BISECTIONS):
        estimate += step * np.sign(deaths[0] - scipy.special.expit(log_odds + estimate).sum())
    share = scipy.special.expit(log_odds + estimate)
    margin = Z / np.sqrt(np.sum(share * (1 - share)))
    return float(np.exp(estimate)), float(np.exp(estimate - margin)), float(np.exp(estimate + margin))


def logrank_p(time: ArrayLike, event: ArrayLike, high_risk: ArrayLike, strata: ArrayLike | None = None) -> float:
    """Return the two-sided log-rank p-value between the groups, or NaN if no event can tell them apart."""
    sets, members = _as_groups(time, event, high_risk, strata)
    at_risk, deaths = sets.sums(members)
    n, d = at_risk.sum(axis=1), sets.n_tied
    share = at_risk[:, 0] / n
    variance = np.sum(d * share * (1 - share) * (n - d) / np.maximum(n - 1, 1))
    return float(scipy.special.chdtrc(1, np.sum(deaths[:, 0] - d * share) ** 2 / variance)) if variance > 0 else np.nan


def _as_groups(
    time: ArrayLike, event: ArrayLike, high_risk: ArrayLike, strata: ArrayLike | None
) -> tuple[RiskSets, np.ndarray]:
    """Return the risk sets, and in their order a column of 0 and 1 for each group: high, then low."""
    sets = RiskSets(time, event, strata)
    high = as_flags(high_risk, "high_risk", sets.n_given)[sets.order]
    return sets, np.column_stack([high, ~high]).astype(np.float64)
