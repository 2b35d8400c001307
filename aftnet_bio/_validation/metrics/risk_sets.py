"""Who is at risk at each event, in the layout of the partial likelihood's kernels."""

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._validation.metrics.arrays import as_outcome, as_strata


class RiskSets:
    """The samples that are at risk at some event: by stratum, backwards in time, events after tied censorings.

    `order` picks them from the input. `steps` has a row for each event time of each stratum: where its events start,
    where they end, and whether it opens the stratum. `events` are the positions of the events.
    """

    def __init__(self, time: ArrayLike, event: ArrayLike, strata: ArrayLike | None = None) -> None:
        times, events = as_outcome(time, event)
        self.n_given = len(times)
        codes = as_strata(strata, self.n_given)
        earliest = np.full(codes.max() + 1, np.inf)
        np.minimum.at(earliest, codes[events], times[events])
        order = np.lexsort((events, -times, codes))
        self.order = order[times[order] >= earliest[codes[order]]]
        self.time, codes = times[self.order], codes[self.order]
        self.events = np.flatnonzero(events[self.order])
        self.n_events = len(self.events)
        self.stratum_starts = np.flatnonzero(_changes(codes))
        self.stratum_sizes = _lengths(self.stratum_starts, len(codes))

        opens = _changes(codes[self.events])
        new = np.flatnonzero(opens | _changes(self.time[self.events]))
        self.n_tied = _lengths(new, self.n_events)
        self.steps = np.empty((len(new), 3), dtype=np.int64)
        self.steps.T[:] = self.events[new], self.events[new] + self.n_tied, opens[new]

    def sums(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sum ordered values (samples first) at each step: over its risk set, and over its events."""
        running = np.concatenate([part.cumsum(axis=0) for part in np.split(values, self.stratum_starts[1:])])
        tied = np.add.reduceat(values[self.events], np.cumsum(self.n_tied) - self.n_tied, axis=0)
        return running[self.steps[:, 1] - 1], tied

    def efron_sums(self, values: np.ndarray) -> np.ndarray:
        """Sum over each event's risk set. The k-th of d tied events meets one that has lost k/d of each of them."""
        at_risk, tied = self.sums(values)
        step = np.repeat(np.arange(len(self.steps)), self.n_tied)
        lost = (self.events - self.steps[step, 0]) / self.n_tied[step]
        return at_risk[step] - (lost * tied[step].T).T


# np.diff with `prepend` or `append` takes ten times as long as these, and a bootstrap builds thousands of risk sets.
def _changes(values: np.ndarray) -> np.ndarray:
    return np.concatenate([np.ones(min(len(values), 1), dtype=bool), values[1:] != values[:-1]])


def _lengths(starts: np.ndarray, total: int) -> np.ndarray:
    return np.concatenate([starts[1:], [total]])[: len(starts)] - starts
