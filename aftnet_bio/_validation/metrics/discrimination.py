"""How well a risk score ranks patients: concordance and time-dependent AUC.

All functions take `weights`, the replicates x samples counts of `bootstrap_weights`, and then return one result per
replicate on a leading axis. With `strata`, such as cross-validation folds, only pairs inside one stratum are compared;
the censoring distribution is still that of the whole sample. A tie in risk counts as half.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._validation.metrics.arrays import as_curves, as_horizon, as_time_grid
from aftnet_bio._validation.metrics.sample import Sample, ratio, weight_from

# Cases are compared with their controls this many at a time, so no n x n matrix is formed.
_BLOCK = 128


def harrell_c(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Any:
    """Return the share of comparable pairs in which the earlier event has the higher risk, or NaN if there is none.

    An event is comparable with every later time, and with a censoring at the same time.
    """
    sample = Sample(time, event)
    scores, groups = sample.sorted_risk(risk), sample.groups(strata)
    return sample.per_replicate(weights, lambda w: _concordance(sample, scores, groups, sample.event, w, w))


def uno_c(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    *,
    horizon: float,
    strata: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Any:
    """Return the concordance for events up to and including `horizon`, with pairs weighted to undo censoring."""
    sample = Sample(time, event)
    scores, groups = sample.sorted_risk(risk), sample.groups(strata)
    is_case = sample.event & (sample.time <= as_horizon(horizon))

    def metric(w: np.ndarray) -> np.ndarray:
        return _concordance(sample, scores, groups, is_case, w * sample.censoring_weights(w)[0] ** 2, w)

    return sample.per_replicate(weights, metric)


def cumulative_auc(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    times: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> np.ndarray:
    """Return, for each of `times`, the AUC for events up to then against samples followed beyond it.

    It is NaN at a time with no such pair.
    """
    sample = Sample(time, event)
    scores, groups, grid = sample.sorted_risk(risk), sample.groups(strata), as_time_grid(times)

    def metric(w: np.ndarray) -> np.ndarray:
        case_weights = w * sample.censoring_weights(w)[0]
        ordered, pairs = np.zeros((2, len(grid), w.shape[1]))
        for group in groups:
            cases = group[sample.event[group]]
            weights_of_cases = case_weights[cases]
            outranked, controls = np.zeros_like(weights_of_cases), np.zeros(w.shape[1])
            end = len(group)
            # Going back in time, controls are only ever added, so each pair is compared once.
            for step in reversed(range(len(grid))):
                start = int(np.searchsorted(sample.time[group], grid[step], side="right"))
                n_cases = np.searchsorted(sample.time[cases], grid[step], side="right")
                added, end = group[start:end], start
                outranked[:n_cases] += _outranked(scores[cases[:n_cases]], scores[added], w[added])
                controls += w[added].sum(axis=0)
                ordered[step] += np.einsum("ib,ib->b", weights_of_cases[:n_cases], outranked[:n_cases])
                pairs[step] += weights_of_cases[:n_cases].sum(axis=0) * controls
        return ratio(ordered, pairs).T

    return sample.per_replicate(weights, metric)


def integrated_auc(
    time: ArrayLike, event: ArrayLike, times: ArrayLike, aucs: ArrayLike, *, weights: ArrayLike | None = None
) -> Any:
    """Average the AUCs, each weighted by the Kaplan-Meier probability of an event since the time before it.

    It is NaN if there is no event up to the last time, or if an AUC that has weight is NaN.
    """
    sample, grid = Sample(time, event), as_time_grid(times)
    curves = as_curves(aucs, "aucs", len(grid), weights)
    mass = sample.per_replicate(weights, lambda w: -np.diff(sample.survival(w, grid), axis=0, prepend=1.0).T)
    mean = ratio(np.where(mass > 0, curves * mass, 0.0).sum(axis=-1), mass.sum(axis=-1))
    return float(mean) if weights is None else mean


def _concordance(
    sample: Sample,
    risk: np.ndarray,
    groups: list[np.ndarray],
    is_case: np.ndarray,
    case_weights: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    ordered, pairs = np.zeros((2, weights.shape[1]))
    for group in groups:
        cases, events = group[is_case[group]], group[sample.event[group]]
        # A case's controls start after the last event that shares its time.
        last_tied = events[np.searchsorted(sample.time[events], sample.time[cases], side="right") - 1]
        first_control = np.searchsorted(group, last_tied, side="right")
        as_case, as_control = case_weights[cases], weights[group]
        ordered += np.einsum("ib,ib->b", as_case, _outranked(risk[cases], risk[group], as_control, first_control))
        pairs += np.einsum("ib,ib->b", as_case, weight_from(as_control)[first_control])
    return ratio(ordered, pairs)


def _outranked(
    case_risk: np.ndarray, control_risk: np.ndarray, weights: np.ndarray, first_control: np.ndarray | None = None
) -> np.ndarray:
    """Sum, for each case, the weights of the controls with a lower risk, from its `first_control` (ascending) on."""
    totals = np.empty((len(case_risk), weights.shape[1]))
    for start in range(0, len(case_risk), _BLOCK):
        block = slice(start, start + _BLOCK)
        skipped = 0 if first_control is None else first_control[start]
        cases, controls = case_risk[block, None], control_risk[skipped:]
        halves = (cases > controls).astype(np.uint8) + (cases >= controls)
        if first_control is not None:
            halves *= np.arange(skipped, len(control_risk)) >= first_control[block, None]
        totals[block] = halves.astype(np.float64) @ weights[skipped:]
    return totals / 2
