"""The chance of the event by some time, under a Cox model of its hazard."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from aftnet_bio._fitting.study import MIN_EVENTS
from aftnet_bio._validation.cox import fit_cox
from aftnet_bio._validation.metrics.risk_sets import RiskSets
from aftnet_bio._validation.metrics.sample import ratio

# Beyond this, a log hazard means a probability of 0 or 1 in any case.
_MAX_LOG_HAZARD = 300.0


class CoxIncidence:
    """Baseline hazards for a given `risk`, which is the event's log hazard ratio, and a stratum's number from 0.

    Competing events get a Cox model of their own on that risk, and the chance is then a cumulative incidence.
    """

    def __init__(
        self,
        time: np.ndarray,
        event: np.ndarray,
        competing: np.ndarray | None,
        risk: np.ndarray,
        strata: np.ndarray | None = None,
    ) -> None:
        strata = np.zeros(len(time), dtype=np.int64) if strata is None else strata
        self._steps, self._slopes, ends = np.unique(time), [1.0], [event]
        if competing is not None and competing.any():
            slope = fit_cox(time, competing, risk, strata).coef[0] if competing.sum() >= MIN_EVENTS else 0.0
            self._slopes.append(float(np.nan_to_num(slope)))
            ends.append(competing)
        self._jumps = np.zeros((len(self._steps), len(ends), strata.max() + 1))
        for cause, (ended, hazard) in enumerate(zip(ends, self._hazards(risk), strict=True)):
            sets = RiskSets(time, ended, strata)
            leaving = sets.order[sets.events]
            places = np.searchsorted(self._steps, time[leaving]), cause, strata[leaving]
            np.add.at(self._jumps, places, 1 / sets.efron_sums(hazard[sets.order]))

    def predict(self, risk: np.ndarray, horizons: Sequence[float], strata: np.ndarray | None = None) -> np.ndarray:
        """Horizons x patients. A stratum that the fit did not have has no hazard."""
        strata = np.zeros(len(risk), dtype=np.int64) if strata is None else strata
        jumps = np.concatenate([self._jumps, np.zeros((*self._jumps.shape[:2], strata.max(initial=0)))], axis=2)
        # Only the order of the two causes matters, so the event's steps between competing events are taken at once.
        stops = np.searchsorted(self._steps, horizons, side="right")
        others = np.flatnonzero(jumps[: stops.max(initial=0), 1:].any(axis=(1, 2)))
        bounds = np.unique(np.concatenate([[0], stops, others, others + 1]))
        hazards, free, reached = self._hazards(risk), np.ones(len(risk)), {0: np.zeros(len(risk))}
        for start, end in pairwise(bounds):
            by_cause = jumps[start:end].sum(axis=0)[:, strata] * hazards
            ending = free * -np.expm1(-by_cause.sum(axis=0))
            so_far = reached[start] if start in stops else reached.pop(start)
            reached[end], free = so_far + ending * ratio(by_cause[0], by_cause.sum(axis=0), 0.0), free - ending
        return np.minimum(np.reshape([reached[stop] for stop in stops], (len(stops), len(risk))), 1.0)

    def _hazards(self, risk: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(np.outer(self._slopes, risk), -_MAX_LOG_HAZARD, _MAX_LOG_HAZARD))
