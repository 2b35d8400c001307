"""The event's cumulative incidence, from a model of its own hazard and a Weibull model of the competing one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import get_distribution

COMPETING_DISTRIBUTION = "weibull"
# The tanh-sinh rule on (0, 1), which is not troubled by an integrand that is steep at either end.
_STEPS = np.linspace(-3, 3, 61)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.cosh(_STEPS) * _NODES * _NODES[::-1]
_WEIGHTS /= _WEIGHTS.sum()
_BISECTIONS = 40
_FEW = 500  # patients, for whom all nodes are taken at once


@dataclass(frozen=True, eq=False)
class Causes:
    """For each cause, log T = location + sigma × ε. The arrays have a value for each patient."""

    distribution: str
    location: Floats
    sigma: Floats | float
    competing_location: Floats
    competing_sigma: Floats | float

    def incidence(self, times: ArrayLike) -> Floats:
        """Patients by times."""
        with np.errstate(divide="ignore"):  # log(0) is the right answer at time 0
            errors = (np.log(np.atleast_1d(times))[:, None] - self.location) / self.sigma
        return self._reached(1 - get_distribution(self.distribution).survival(errors)).T

    def time_quantile(self, probability: float) -> Floats:
        """The time at which the incidence reaches `probability`. NaN where the competing cause keeps it lower."""
        lower, upper = np.zeros(len(self.location)), np.ones(len(self.location))
        for _ in range(_BISECTIONS):
            middle = (lower + upper) / 2
            is_reached = self._reached(middle) >= probability
            lower, upper = np.where(is_reached, lower, middle), np.where(is_reached, middle, upper)
        return np.where(upper < 1, np.exp(self._log_time(lower)), np.nan)

    def _reached(self, due: Floats) -> Floats:
        """Of the share whose event is `due` by some time, those whom the competing cause does not take first."""
        law, spared = get_distribution(COMPETING_DISTRIBUTION), np.zeros(due.shape)
        for nodes in np.array_split(np.arange(len(_NODES)), min(1 + due.size // _FEW, len(_NODES))):
            errors = self._log_time(np.multiply.outer(_NODES[nodes], due)) - self.competing_location
            for weight, survival in zip(_WEIGHTS[nodes], law.survival(errors / self.competing_sigma), strict=True):
                spared += weight * survival
        return due * np.minimum(spared, 1.0)

    def _log_time(self, due: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.location + self.sigma * get_distribution(self.distribution).quantile(due)
