"""The likelihood with the intercept profiled out."""

import math

import numpy as np

from aftnet_bio._solver.compile import entry_point, kernel
from aftnet_bio._solver.distributions import WEIBULL, fill_terms

_MAX_STEPS = 200
_MAX_SHAPE_STEPS = 10


@entry_point
def evaluate(
    code: int,
    fit_intercept: bool,
    e: np.ndarray,
    event: np.ndarray,
    loss: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> float:
    """Shift the residuals `e` to the best intercept, write each sample's terms, and return the mean loss."""
    if not fit_intercept:
        fill_terms(code, e, event, loss, first, second)
    elif code == WEIBULL:
        _profile_weibull(e, event, loss, first, second)
    else:
        _profile_by_newton(code, e, event, loss, first, second)
    total = 0.0
    for i in range(e.size):
        total += loss[i]
    return total / e.size


@entry_point
def weibull_shape(log_time: np.ndarray, event: np.ndarray) -> float:
    """Return 1/σ of the Weibull model with only an intercept, or NaN if plain Newton steps from 1 do not find it."""
    shape = 1.0
    for _ in range(_MAX_SHAPE_STEPS):
        total = first = second = n_events = of_events = 0.0
        for i in range(log_time.size):
            x = log_time[i]
            hazard = math.exp(shape * x)
            total, first, second = total + hazard, first + hazard * x, second + hazard * x * x
            n_events, of_events = n_events + event[i], of_events + event[i] * x
        mean = first / total
        step = (of_events / n_events + 1.0 / shape - mean) / (second / total - mean * mean + 1.0 / (shape * shape))
        shape = shape + step if step > -0.5 * shape else 0.5 * shape
        if abs(step) < 1e-9 * shape:
            return shape
    return math.nan


@kernel
def _profile_weibull(e: np.ndarray, event: np.ndarray, loss: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Use the closed form: the cumulative hazards add up to the number of events."""
    largest = e[0]
    for i in range(e.size):
        largest = e[i] if e[i] > largest else largest
    n_events = total = 0.0
    for i in range(e.size):
        second[i] = math.exp(e[i] - largest)
        total += second[i]
        n_events += event[i]
    shift = math.log(n_events / total) - largest
    for i in range(e.size):
        e[i] += shift
        second[i] *= n_events / total
        first[i] = second[i] - event[i]
        loss[i] = second[i] - event[i] * e[i]


@kernel
def _profile_by_newton(
    code: int, e: np.ndarray, event: np.ndarray, loss: np.ndarray, first: np.ndarray, second: np.ndarray
) -> None:
    """Take Newton steps within a radius that grows until the optimum is passed, and then shrinks."""
    radius, growth, step = 1.0, 2.0, 0.0
    for _ in range(_MAX_STEPS):
        for i in range(e.size):
            e[i] += step
        fill_terms(code, e, event, loss, first, second)
        slope = curvature = 0.0
        for i in range(e.size):
            slope += first[i]
            curvature += second[i]
        if not abs(slope) > 1e-13 * curvature or radius < 1e-13:
            return
        if slope * step > 0.0:
            radius, growth = 0.5 * abs(step), 1.0
        step = -slope / curvature if abs(slope) < radius * curvature else math.copysign(radius, -slope)
        radius *= growth
