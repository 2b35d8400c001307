"""A cohort sorted by time, and its Kaplan-Meier estimates under bootstrap weights.

Weights are held as samples x replicates, so that choosing samples copies whole rows.
At a tied time, events of either cause come before censorings.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._choices import check_count
from aftnet_bio._model.horizons import cut_of_follow_up
from aftnet_bio._validation.metrics.arrays import as_competing, as_finite, as_outcome, as_strata

# Replicates are handled in batches of about this many weights, which bounds the memory of every temporary.
_BATCH_CELLS = 2**19
_WIDE_ROW = 300


def bootstrap_weights(n: int, n_boot: int, seed: int) -> np.ndarray:
    """Count how often each of `n` samples is drawn in each of `n_boot` resamples: replicates x samples.

    Giving the same weights to the metrics of two models pairs their replicates.
    """
    rng = np.random.default_rng(seed)
    counts = np.empty((check_count("n_boot", n_boot), check_count("n", n)), dtype=np.int32)
    for rows in np.array_split(counts, -(-counts.size // _BATCH_CELLS)):
        drawn = rng.integers(n, size=rows.shape) + n * np.arange(len(rows))[:, None]
        rows[:] = np.bincount(drawn.ravel(), minlength=rows.size).reshape(rows.shape)
    return counts


def ratio(numerator: np.ndarray, denominator: np.ndarray, undefined: float = np.nan) -> np.ndarray:
    """Divide, giving `undefined` where the denominator is zero."""
    if (is_defined := np.greater(denominator, 0)).all():
        return np.asarray(numerator / denominator)
    return np.where(is_defined, numerator / np.where(is_defined, denominator, 1.0), undefined)


class Sample:
    """Outcomes in time order. Each of the `cohorts` has a censoring distribution of its own.

    Those who are censored where follow-up was cut are known to be free of the event then, so they count as followed
    just beyond it.
    """

    def __init__(
        self, time: ArrayLike, event: ArrayLike, cohorts: ArrayLike | None = None, competing: ArrayLike | None = None
    ) -> None:
        times, events = as_outcome(time, event)
        others = as_competing(competing, events)
        censored = ~events & ~others
        times = np.where(censored & (times == cut_of_follow_up(times, censored)), np.nextafter(times, np.inf), times)
        self.n = len(times)
        self.order = np.lexsort((~events, censored, times))
        self.time, self.event, self.competing = times[self.order], events[self.order], others[self.order]
        self.ended = self.event | self.competing
        self.cohort = as_strata(cohorts, self.n)[self.order]

    def sorted_risk(self, risk: ArrayLike) -> np.ndarray:
        return as_finite(risk, "risk", (self.n,))[self.order]

    def groups(self, strata: ArrayLike | None) -> list[np.ndarray]:
        """Return the positions of each stratum's samples within each cohort, in time order."""
        codes = self.group_codes(strata)
        return [np.flatnonzero(codes == code) for code in np.flatnonzero(np.bincount(codes))]

    def group_codes(self, strata: ArrayLike | None) -> np.ndarray:
        return as_strata(strata, self.n)[self.order] * (self.cohort.max() + 1) + self.cohort

    def per_replicate(self, weights: ArrayLike | None, metric: Callable[[np.ndarray], np.ndarray]) -> Any:
        """Apply a metric that takes sorted weights and returns replicates on its first axis.

        Without weights it is applied to the sample itself, and that axis is dropped.
        """
        if weights is None:
            result = metric(np.ones((self.n, 1)))[0]
            return result if result.ndim else float(result)
        counts = np.asarray(weights)
        if counts.ndim != 2 or not len(counts) or counts.shape[1] != self.n:
            raise ValueError(f"weights must have shape (replicates, {self.n}), got {counts.shape}.")
        if (counts if counts.dtype.kind in "biu" else as_finite(counts, "weights")).min() < 0:
            raise ValueError("weights must not be negative.")
        step = max(1, _BATCH_CELLS // self.n)
        batches = (counts[start : start + step].T[self.order] for start in range(0, len(counts), step))
        return np.concatenate([metric(np.ascontiguousarray(batch, dtype=np.float64)) for batch in batches])

    def survival(self, weights: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Estimate the share without the event, which is one minus its cumulative incidence: times x replicates."""
        jumps, curve = self._product_limit(weights, self.ended)
        free = curve[jumps.searchsorted(times, side="right")]
        if not self.competing.any():
            return free
        left = self.time[self.competing]
        at_risk = weight_from(weights)[np.searchsorted(self.time, left)]
        shares = ratio(curve[np.searchsorted(jumps, left)] * weights[self.competing], at_risk, 0.0)
        forestalled = np.vstack([np.zeros(weights.shape[1]), shares.cumsum(axis=0)])
        return free + forestalled[left.searchsorted(times, side="right")]

    def censoring_weights(self, weights: np.ndarray, times: ArrayLike = ()) -> tuple[np.ndarray, np.ndarray]:
        """Return the inverse probabilities of being observed: for each sample's event, and beyond each of `times`.

        An event of either cause at t is seen if C >= t, so its weight is 1 / G(t-). A censored sample has weight 0.
        Being seen beyond t has weight 1 / G(t), which is NaN once follow-up has ended in a censoring. Those are
        cohorts x times x replicates.
        """
        of_events, of_survivors = np.zeros_like(weights), []
        for members in (self.cohort == code for code in range(self.cohort.max() + 1)):
            own = weights if members.all() else weights * members[:, None]
            jumps, curve = self._product_limit(own, members & ~self.ended)
            inverse, events = ratio(np.ones(1), curve), members & self.ended
            # G(t-) is zero only for an event that the replicate does not hold.
            of_events[events] = np.fmax(inverse, 0.0)[np.searchsorted(jumps, self.time[events], side="left")]
            of_survivors.append(inverse[np.searchsorted(jumps, times, side="right")])
        return of_events, np.array(of_survivors)

    def _product_limit(self, weights: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the times at which the samples marked by `ends` leave, and the curve before and after each."""
        leavers = np.flatnonzero(ends)
        jumps, first = np.unique(self.time[leavers], return_index=True)
        at_risk, leaving = weight_from(weights)[leavers[first]], weights[leavers]
        if len(jumps) < len(leavers):
            leaving = np.add.reduceat(leaving, first)
        curve = np.ones((len(jumps) + 1, weights.shape[1]))
        curve[1:] -= ratio(leaving, at_risk, 0.0)
        _accumulate(np.multiply, curve)
        return jumps, curve


def weight_from(weights: np.ndarray) -> np.ndarray:
    """Sum the weights from each position to the end, with a last row of zeros."""
    totals = np.concatenate([weights, np.zeros((1, weights.shape[1]))])
    _accumulate(np.add, totals[::-1])
    return totals


def _accumulate(operation: np.ufunc, rows: np.ndarray) -> None:
    """In place. NumPy goes down one column after another, which is several times slower for wide rows."""
    if rows.shape[1] < _WIDE_ROW:
        operation.accumulate(rows, out=rows)
    else:
        for before, row in pairwise(rows):
            operation(before, row, row)
