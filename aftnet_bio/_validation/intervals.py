"""Bootstrap intervals over patients."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, chdtri

N_BOOTSTRAP = 1000
_TAILS = np.array([0.025, 0.975])
Z_95 = NormalDist().inv_cdf(0.975)
# In cross-validation each patient both trains and tests. Where the signal is weak, that makes a metric vary up to
# twice as much as a bootstrap of fixed predictions shows.
CROSS_VALIDATION_VARIANCE = 2.0


@dataclass(frozen=True)
class Intervals:
    """95% percentile intervals, stretched about the estimate to `variance_factor` times the variance."""

    variance_factor: float = 1.0

    def around(self, estimate: float, replicates: ArrayLike, lowest: float = 0.0) -> tuple[float, float]:
        """NaN where the metric is undefined in most replicates."""
        values = np.asarray(replicates, dtype=float)
        defined = values[~np.isnan(values)]
        if np.isnan(estimate) or 2 * len(defined) < len(values):
            return np.nan, np.nan
        # The same as np.quantile, without its overhead: one evaluation asks for dozens of intervals.
        bounds = np.interp(_TAILS * (len(defined) - 1), np.arange(len(defined)), np.sort(defined))
        lower, upper = self.stretch(estimate, bounds).clip(lowest, 1)
        return float(lower), float(upper)

    def named(self, name: str, estimate: float, replicates: ArrayLike, lowest: float = 0.0) -> dict[str, float]:
        lower, upper = self.around(estimate, replicates, lowest)
        return {name: float(estimate), f"{name}_lower": lower, f"{name}_upper": upper}

    def widened_p(self, plain: float) -> float:
        """Of a test with one degree of freedom."""
        return float(chdtrc(1, chdtri(1, plain) / self.variance_factor))

    def plain_p(self, widened: float) -> float:
        return float(chdtrc(1, chdtri(1, widened) * self.variance_factor))

    def stretch(self, estimate: float, bounds: np.ndarray) -> np.ndarray:
        return estimate + np.sqrt(self.variance_factor) * (bounds - estimate)
