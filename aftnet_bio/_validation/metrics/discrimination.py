"""How well a risk score ranks patients: concordance and time-dependent AUC.

Given `weights`, the replicates x samples counts of `bootstrap_weights`, a function returns one result for each
replicate on a leading axis. With `strata`, such as cross-validation folds, only pairs inside one stratum are compared;
the censoring distribution is still that of the whole sample. `cohorts` are strata that also have their own censoring,
as their follow-up differs. A tie in risk counts as half.

A sample with a `competing` event will never have the event, so it is a control from then on.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._solver.pairs import count_concordant, count_over_time
from aftnet_bio._validation.metrics.arrays import as_curves, as_finite, as_horizon, as_time_grid
from aftnet_bio._validation.metrics.risk_sets import RiskSets
from aftnet_bio._validation.metrics.sample import Sample, ratio

# A competing event leaves the incidence as it was, but for this much.
_ROUNDING = 1e-12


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
    scores, sets = sample.sorted_risk(risk), _risk_sets(sample, strata)
    ranks = _ranks(sets, scores)
    return sample.per_replicate(weights, lambda w: ratio(*_pairs(sets, ranks, w, w)))


def harrell_c_each(time: ArrayLike, event: ArrayLike, risks: ArrayLike, strata: ArrayLike | None = None) -> np.ndarray:
    """Return `harrell_c` for each row of `risks` (scores x samples)."""
    sets, scores = RiskSets(time, event, strata), as_finite(risks, "risks")
    if scores.ndim != 2 or scores.shape[1] != sets.n_given:
        raise ValueError(f"risks must have shape (scores, {sets.n_given}), got {scores.shape}.")
    once = np.ones((sets.n_given, 1))
    totals = [_pairs(sets, ranks, once, once) for ranks in _ranks(sets, scores)]
    return ratio(*np.reshape(totals, (-1, 2)).T)


def uno_c(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    *,
    horizon: float,
    strata: ArrayLike | None = None,
    cohorts: ArrayLike | None = None,
    competing: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Any:
    """Return the concordance for events up to and including `horizon`, with pairs weighted to undo censoring.

    With `competing` it is that of Wolbers and others (2014).
    """
    sample = Sample(time, event, cohorts, competing)
    scores, sets = sample.sorted_risk(risk), _risk_sets(sample, strata)
    in_time = sample.time[:, None] <= as_horizon(horizon)
    # Backwards in time, the competing events that came first are those that an event is compared with.
    backwards = RiskSets(sample.n - np.arange(sample.n), sample.event, sample.group_codes(strata))

    def metric(w: np.ndarray) -> np.ndarray:
        seen = sample.censoring_weights(w)[0]
        totals = _pairs(sets, _ranks(sets, scores), w * in_time * seen**2, w)
        if sample.competing.any():
            controls = w * seen * sample.competing[:, None]
            totals += _pairs(backwards, _ranks(backwards, scores), w * in_time * seen, controls)
        return ratio(*totals)

    return sample.per_replicate(weights, metric)


def cumulative_auc(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    times: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    cohorts: ArrayLike | None = None,
    competing: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> np.ndarray:
    """Return, for each of `times`, the AUC for events up to then against samples followed beyond it.

    It is NaN at a time with no such pair.
    """
    sample = Sample(time, event, cohorts, competing)
    scores, grid = sample.sorted_risk(risk), as_time_grid(times)
    by_risk = [group[np.argsort(scores[group], kind="stable")] for group in sample.groups(strata)]
    tie_bounds = [np.flatnonzero(np.diff(scores[rows], prepend=-np.inf, append=np.inf)) for rows in by_risk]
    leaves_at = np.searchsorted(grid, sample.time)
    stays = np.where(sample.competing, len(grid), leaves_at)

    def metric(w: np.ndarray) -> np.ndarray:
        of_events, of_survivors = sample.censoring_weights(w, grid)
        seen = w * of_events
        forestalled = seen * sample.competing[:, None]

        def count(rows: np.ndarray, bounds: np.ndarray, leaves: np.ndarray, of_controls: np.ndarray) -> np.ndarray:
            totals = np.zeros((3, len(grid), w.shape[1]))
            count_over_time(rows, bounds, leaves, sample.event, seen, of_controls, totals)
            return np.array([totals[0], totals[1] * totals[2]])

        ordered_and_all = np.zeros((2, len(grid), w.shape[1]))
        for rows, bounds in zip(by_risk, tie_bounds, strict=True):
            own = count(rows, bounds, leaves_at, w) * of_survivors[sample.cohort[rows[0]]]
            if sample.competing.any():  # controls at all times, less those before their competing event
                own += count(rows, bounds, stays, forestalled) - count(rows, bounds, leaves_at, forestalled)
            ordered_and_all += np.nan_to_num(own)
        return ratio(*ordered_and_all).T

    return sample.per_replicate(weights, metric)


def integrated_auc(
    time: ArrayLike,
    event: ArrayLike,
    times: ArrayLike,
    aucs: ArrayLike,
    *,
    competing: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Any:
    """Average the AUCs, each weighted by the incidence of the event since the time before it.

    It is NaN if there is no event up to the last time, or if an AUC that has weight is NaN.
    """
    sample, grid = Sample(time, event, competing=competing), as_time_grid(times)
    curves = as_curves(aucs, "aucs", len(grid), weights)
    mass = sample.per_replicate(weights, lambda w: -np.diff(sample.survival(w, grid), axis=0, prepend=1.0).T)
    mass[mass < _ROUNDING] = 0.0
    mean = ratio(np.where(mass > 0, curves * mass, 0.0).sum(axis=-1), mass.sum(axis=-1))
    return float(mean) if weights is None else mean


def _risk_sets(sample: Sample, strata: ArrayLike | None) -> RiskSets:
    return RiskSets(sample.time, sample.event, sample.group_codes(strata))


def _ranks(sets: RiskSets, risks: np.ndarray) -> np.ndarray:
    """Number the distinct risks from 0, in the layout of `sets`. Each row of a matrix is a score of its own."""
    rows = risks[..., sets.order]
    order, ranks = rows.argsort(), np.zeros(rows.shape, dtype=np.intp)
    ordered = np.take_along_axis(rows, order, axis=-1)
    np.put_along_axis(ranks, order[..., 1:], (ordered[..., 1:] != ordered[..., :-1]).cumsum(axis=-1), axis=-1)
    return ranks


def _pairs(sets: RiskSets, ranks: np.ndarray, case_weights: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight of the concordant pairs, and that of all comparable ones."""
    scratch, totals = np.empty((2, ranks.max(initial=0) + 2, weights.shape[1])), np.zeros((2, weights.shape[1]))
    count_concordant(sets.order, ranks, sets.steps, case_weights, weights, *scratch, totals)
    return totals
