"""Laws of the error ε in log T = b₀ + xᵀβ + σε.

Each has a kernel that gives one sample's negative log-likelihood and its first two derivatives in the standardised
residual e, a branch in `fill_terms`, and a row in `DISTRIBUTIONS`. The loss must be convex in e.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from aftnet_bio._solver.compile import entry_point, kernel

WEIBULL, LOGNORMAL, LOGLOGISTIC = range(3)

# Beyond this, exp is continued by its Taylor parabola: still convex and smooth, and even its square stays finite.
_EXP_LIMIT = 200.0
_NORMAL_TAIL = 30.0
_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


@kernel
def _gumbel_terms(e: float, event: float) -> tuple[float, float, float]:
    excess = e - _EXP_LIMIT if e > _EXP_LIMIT else 0.0
    hazard = math.exp(_EXP_LIMIT if e > _EXP_LIMIT else e)
    return hazard * (1.0 + excess + 0.5 * excess * excess) - event * e, hazard * (1.0 + excess) - event, hazard


@kernel
def _normal_terms(e: float, event: float) -> tuple[float, float, float]:
    density_loss = 0.5 * e * e + _LOG_SQRT_2PI
    if event > 0.0:
        return density_loss, e, 1.0
    if e > _NORMAL_TAIL:  # erfc is about to underflow: use the continued fraction of Mills' ratio
        gap = 1.0 / (e + 2.0 / (e + 3.0 / (e + 4.0 / (e + 5.0 / e))))
        return density_loss + math.log(e + gap), e + gap, (e + gap) * gap
    survival = 0.5 * math.erfc(e * math.sqrt(0.5))
    hazard = math.exp(-density_loss) / survival
    return -math.log(survival), hazard, hazard * (hazard - e)


@kernel
def _logistic_terms(e: float, event: float) -> tuple[float, float, float]:
    odds = math.exp(-abs(e))
    softplus = math.log1p(odds) + (e if e > 0.0 else 0.0)
    failure = (1.0 if e > 0.0 else odds) / (1.0 + odds)
    count = 1.0 + event
    return count * softplus - event * e, count * failure - event, count * odds / ((1.0 + odds) * (1.0 + odds))


@entry_point
def fill_terms(
    code: int, e: np.ndarray, event: np.ndarray, loss: np.ndarray, first: np.ndarray, second: np.ndarray
) -> None:
    """Write each sample's loss and its two derivatives."""
    for i in range(e.size):
        if code == WEIBULL:
            loss[i], first[i], second[i] = _gumbel_terms(e[i], event[i])
        elif code == LOGNORMAL:
            loss[i], first[i], second[i] = _normal_terms(e[i], event[i])
        else:
            loss[i], first[i], second[i] = _logistic_terms(e[i], event[i])


@dataclass(frozen=True)
class Distribution:
    """An error law. `survival(e)` is P(ε > e), and `quantile(q)` is the e with P(ε ≤ e) = q."""

    name: str
    code: int
    survival: Callable[[ArrayLike], np.ndarray]
    quantile: Callable[[ArrayLike], np.ndarray]

    def terms(self, e: ArrayLike, event: ArrayLike) -> np.ndarray:
        """Return the loss and its two derivatives in `e`, stacked. `event` is broadcast to the shape of `e`."""
        e = np.require(e, np.float64, ["C", "W"])
        flags = np.empty(e.shape)
        flags[...] = event
        terms = np.empty((3, e.size))
        fill_terms(self.code, e.ravel(), flags.ravel(), *terms)
        return terms.reshape(3, *e.shape)

    def loss(self, e: ArrayLike, event: ArrayLike) -> np.ndarray:
        """Return each sample's negative log-likelihood, without the log σ term."""
        return self.terms(e, event)[0]

    def derivatives(self, e: ArrayLike, event: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the first and second derivative of `loss` in `e`."""
        _, first, second = self.terms(e, event)
        return first, second


def _gumbel_survival(e: ArrayLike) -> np.ndarray:
    return np.exp(-np.exp(np.minimum(e, _EXP_LIMIT)))


def _gumbel_quantile(q: ArrayLike) -> np.ndarray:
    return np.log(-np.log1p(np.negative(q)))


def _normal_survival(e: ArrayLike) -> np.ndarray:
    return scipy.special.ndtr(np.negative(e))


def _normal_quantile(q: ArrayLike) -> np.ndarray:
    return scipy.special.ndtri(q)


def _logistic_survival(e: ArrayLike) -> np.ndarray:
    return scipy.special.expit(np.negative(e))


def _logistic_quantile(q: ArrayLike) -> np.ndarray:
    return scipy.special.logit(q)


DISTRIBUTIONS = {
    law.name: law
    for law in (
        Distribution("weibull", WEIBULL, _gumbel_survival, _gumbel_quantile),
        Distribution("lognormal", LOGNORMAL, _normal_survival, _normal_quantile),
        Distribution("loglogistic", LOGLOGISTIC, _logistic_survival, _logistic_quantile),
    )
}


def get_distribution(name: str) -> Distribution:
    """Look an error law up by the name of the survival time's distribution."""
    if name not in DISTRIBUTIONS:
        raise ValueError(f"distribution must be one of {', '.join(DISTRIBUTIONS)}; got {name!r}.")
    return DISTRIBUTIONS[name]
