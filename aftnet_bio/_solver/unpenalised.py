"""Maximum likelihood for an AFT model with few covariates: the job of R's `survreg`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aftnet_bio._solver.distributions import WEIBULL, get_distribution
from aftnet_bio._solver.likelihood import weibull_shape

_MAX_STEPS = 300
_MAX_HALVINGS = 60

_Objective = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class UnpenalisedFit:
    """A maximum-likelihood fit. As in `survreg`, `log_likelihood` is that of the times, not of their logarithms."""

    intercept: float
    coef: np.ndarray
    sigma: float
    log_likelihood: float
    converged: bool


def fit_unpenalised(
    Z: np.ndarray | None,
    log_time: np.ndarray,
    event: np.ndarray,
    *,
    distribution: str = "weibull",
    sigma: float | None = None,
    offset: np.ndarray | None = None,
    fit_intercept: bool = True,
) -> UnpenalisedFit:
    """Fit log T = offset + intercept + Zβ + σε, with σ estimated unless it is given."""
    law = get_distribution(distribution)
    event = np.asarray(event, dtype=np.float64)
    n_events = event.sum()
    if n_events == 0:
        raise ValueError("Every sample is censored, so no survival model can be fitted.")
    response = np.asarray(log_time - (0.0 if offset is None else offset), dtype=np.float64)
    centre = response.mean() if fit_intercept else 0.0
    response = response - centre
    spread = np.sqrt(np.mean(response**2)) or 1.0
    if law.code == WEIBULL and fit_intercept and sigma is None and (Z is None or np.size(Z) == 0):
        # Every path begins with this model, and the steps below would take a tenth of a small one's time.
        scale = spread / weibull_shape(response / spread, event.copy())
        if scale > 0:
            shift = np.logaddexp.reduce(response / scale) - np.log(n_events)
            log_likelihood = event @ (response / scale - log_time) - n_events * (shift + 1 + np.log(scale))
            return UnpenalisedFit(float(centre + scale * shift), np.empty(0), float(scale), float(log_likelihood), True)

    design, to_original = _standardised_design(Z, len(response), fit_intercept)
    # In the parameters (β/σ, spread/σ) the residual is linear and the loss convex.
    basis = np.column_stack([-design, response / spread])
    start = np.append(np.zeros(design.shape[1]), spread / (sigma or spread))
    if fit_intercept:
        start[0] = np.logaddexp.reduce(basis @ start) - np.log(n_events)
    n_free = len(start) - (sigma is not None)

    def objective(free: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        point = np.concatenate([free, start[n_free:]])
        if point[-1] <= 0:
            return np.inf, free, free
        loss, first, second = law.terms(basis @ point, event)
        gradient, hessian = first @ basis, (basis.T * second) @ basis
        gradient[-1] -= n_events / point[-1]
        hessian[-1, -1] += n_events / point[-1] ** 2
        return loss.sum() - n_events * np.log(point[-1] / spread), gradient[:n_free], hessian[:n_free, :n_free]

    free, converged = _minimise(objective, start[:n_free])
    value, gradient, _ = objective(free)
    # If the events can be fitted exactly, σ sinks towards 0 with a slope in log σ that never flattens.
    collapsed = sigma is None and not abs(gradient @ free) < 1e-3 * n_events
    scale = sigma or spread / free[-1]
    estimates = scale * to_original @ free[: design.shape[1]]
    return UnpenalisedFit(
        intercept=float(estimates[0] + centre) if fit_intercept else 0.0,
        coef=estimates[int(fit_intercept) :],
        sigma=float(scale),
        log_likelihood=float(-value - event @ log_time),
        converged=converged and not collapsed,
    )


def _standardised_design(Z: np.ndarray | None, n_samples: int, fit_intercept: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return well-scaled columns, and the matrix that turns their coefficients into those of (1, Z)."""
    Z = np.empty((n_samples, 0)) if Z is None else np.asarray(Z, dtype=np.float64).reshape(n_samples, -1)
    means = Z[0] + (Z - Z[0]).mean(axis=0) if fit_intercept else np.zeros(Z.shape[1])
    scales = np.sqrt(np.mean((Z - means) ** 2, axis=0))
    scales[scales == 0] = 1.0
    if not fit_intercept:
        return Z / scales, np.diag(1 / scales)
    to_original = np.diag(np.append(1.0, 1 / scales))
    to_original[0, 1:] = -means / scales
    return np.column_stack([np.ones(n_samples), (Z - means) / scales]), to_original


def _minimise(objective: _Objective, point: np.ndarray) -> tuple[np.ndarray, bool]:
    """Run Newton's method with step halving. Least squares gives collinear columns the shortest solution."""
    value, gradient, hessian = objective(point)
    for _ in range(_MAX_STEPS):
        step = np.linalg.lstsq(hessian, -gradient, rcond=1e-13)[0]
        decrease = -gradient @ step
        if decrease <= 1e-12 * (1 + abs(value)):
            # Where the curvature has vanished, a short step does not mean a small gradient.
            return point + step, bool(np.abs(gradient + hessian @ step).max(initial=0) <= 1e-6 * (1 + abs(value)))
        for length in 0.5 ** np.arange(_MAX_HALVINGS):
            trial = objective(point + length * step)
            if trial[0] <= value - 1e-4 * length * decrease:
                break
        else:
            break
        point = point + length * step
        value, gradient, hessian = trial
    return point, False
