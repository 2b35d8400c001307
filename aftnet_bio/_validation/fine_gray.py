"""Fine and Gray's (1999) model of the subdistribution hazard, whose ratios order the cumulative incidences.

A patient with a competing event stays at risk, weighted by the chance of still being followed. Ties follow Breslow, and
the variance allows for the weights being estimated. Each stratum has its own baseline and its own censoring.
"""

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._validation.cox import CoxFit
from aftnet_bio._validation.metrics.arrays import as_competing, as_finite, as_outcome, as_strata

_MAX_STEPS, _TOLERANCE = 60, 1e-7
# In log hazard ratios over a column's range. A fit that passes the second is on its way to infinity.
_LONGEST_STEP, _UNBOUNDED = 5.0, 150.0
# A column with more than the second share in a direction as flat as the first has no estimate.
_FLAT, _ALIASED_SHARE = 1e-8, 1e-8


def fit_fine_gray(
    time: ArrayLike, event: ArrayLike, competing: ArrayLike, X: ArrayLike, strata: ArrayLike | None = None
) -> CoxFit:
    """Fit the columns of `X` (samples x columns, or one vector) together."""
    times, events = as_outcome(time, event)
    others, codes = as_competing(competing, events), as_strata(strata, len(times))
    values = as_finite(X, "X").reshape(len(times), -1)
    width = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), 1.0)
    values = (values - np.median(values, axis=0)) / width
    members = (codes == code for code in np.unique(codes[events]))
    parts = [_Stratum(times[rows], events[rows], others[rows], values[rows]) for rows in members]

    def derivatives(coef: np.ndarray) -> list[np.ndarray]:
        return [np.sum(terms, axis=0) for terms in zip(*(part.derivatives(coef) for part in parts), strict=True)]

    coef = np.zeros(len(width))
    for _ in range(_MAX_STEPS if parts else 0):
        log_likelihood, score, information = derivatives(coef)
        if np.abs(coef).max() > _UNBOUNDED:
            break
        sizes, directions = np.linalg.eigh(information)
        kept = sizes > _FLAT * events.sum()
        inverse = directions[:, kept] / sizes[kept] @ directions[:, kept].T
        step = inverse @ score
        if np.abs(step).max() < _TOLERANCE:
            width[(directions[:, ~kept] ** 2).sum(axis=1) > _ALIASED_SHARE] = np.nan
            influence = np.vstack([part.influence(coef) for part in parts]) @ inverse / width
            return CoxFit((coef + step) / width, influence.T @ influence, float(log_likelihood), True)
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        while derivatives(coef + step)[0] < log_likelihood - _TOLERANCE * (1 + abs(log_likelihood)):
            step /= 2
        coef = coef + step
    return CoxFit(np.full(len(width), np.nan), np.full((len(width), len(width)), np.nan), np.nan, False)


class _Stratum:
    """Arrays run over patients, or over the distinct times, among which `step` places each patient."""

    def __init__(self, time: np.ndarray, event: np.ndarray, competing: np.ndarray, x: np.ndarray) -> None:
        self.x, self.event, self.censored = x, event, ~event & ~competing
        self.step = np.unique(time, return_inverse=True)[1]
        self.n_events = np.bincount(self.step, event)
        self.n_followed = _from_here_on(np.bincount(self.step))
        self.censoring = np.bincount(self.step, self.censored) / self.n_followed
        self.followed = np.append(1.0, np.cumprod(1 - self.censoring)[:-1])  # the chance, just before each time
        self.stays = competing / self.followed[self.step]

    def derivatives(self, coef: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The log pseudo-likelihood, its gradient and the information."""
        risk, total, mean = self._moments(coef)
        weighted = risk * self._exposure((self.n_events / total)[:, None])[:, 0]
        log_likelihood = np.log(risk[self.event]).sum() - self.n_events @ np.log(total)
        information = (self.x.T * weighted) @ self.x - (mean.T * self.n_events) @ mean
        return log_likelihood, self.x[self.event].sum(axis=0) - self.n_events @ mean, information

    def influence(self, coef: np.ndarray) -> np.ndarray:
        """Each patient's part of the score: directly, and through the estimate of the censoring."""
        risk, total, mean = self._moments(coef)
        hazard = (self.n_events / total)[:, None]
        expected = risk[:, None] * (self.x * self._exposure(hazard) - self._exposure(mean * hazard))
        direct = self.event[:, None] * (self.x - mean[self.step]) - expected

        stayed, ahead = (risk * self.stays)[:, None], self.followed[:, None] * hazard
        change = self._before(stayed * self.x) * _from_here_on(ahead) - self._before(stayed) * _from_here_on(
            mean * ahead
        )
        change /= self.n_followed[:, None]
        compensator = np.cumsum(change * self.censoring[:, None], axis=0)
        return direct + self.censored[:, None] * change[self.step] - compensator[self.step]

    def _moments(self, coef: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each patient's relative risk, and at each time their weighted sum and the mean of `x` under it."""
        log_risk = self.x @ coef
        risk = np.exp(log_risk - log_risk.max())
        values = np.column_stack([risk, risk[:, None] * self.x])
        sums = _from_here_on(self._by_time(values)) + self.followed[:, None] * self._before(
            self.stays[:, None] * values
        )
        return risk, sums[:, 0], sums[:, 1:] / sums[:, :1]

    def _exposure(self, by_time: np.ndarray) -> np.ndarray:
        """Sum over the times at which each patient is at risk, with the patient's weight there."""
        weighted = self.followed[:, None] * by_time
        after = _from_here_on(weighted) - weighted
        return np.cumsum(by_time, axis=0)[self.step] + self.stays[:, None] * after[self.step]

    def _by_time(self, values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(self.step, column) for column in values.T])

    def _before(self, values: np.ndarray) -> np.ndarray:
        """Sum over the patients who left before each time."""
        return np.vstack([np.zeros(values.shape[1]), np.cumsum(self._by_time(values), axis=0)[:-1]])


def _from_here_on(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1], axis=0)[::-1]
