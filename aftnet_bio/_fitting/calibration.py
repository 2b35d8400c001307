"""Turning a risk score into survival times and risk groups."""

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._model.model import Calibration
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import fit_unpenalised
from data_adapters import InputError

# A weak score's slope is mostly noise, and a negative one would reverse the order of the patients.
SLOPE_BOUNDS = (0.5, 2.0)


def calibrate(risk: Floats, log_time: Floats, event: NDArray[np.bool_], distribution: str) -> Calibration:
    """Re-estimate intercept, slope and scale from out-of-fold risks. The null model's scale would be too wide."""
    slope = 1.0
    if np.ptp(risk) > 0:
        free = fit_unpenalised(-risk[:, None], log_time, event, distribution=distribution)
        slope = float(np.clip(free.coef[0], *SLOPE_BOUNDS))
    fit = fit_unpenalised(None, log_time, event, distribution=distribution, offset=-slope * risk)
    if not fit.converged:
        raise InputError(
            "The score reproduces the survival times exactly, so it cannot be calibrated. A covariate or a gene is "
            "probably a copy of the outcome: remove it."
        )
    return Calibration(distribution, fit.intercept, slope, fit.sigma)


def risk_cutoff(risk: Floats, quantile: float) -> float:
    """Halfway from the quantile to the next higher risk, so that rounding cannot move a training patient across it."""
    below = np.quantile(risk, quantile, method="lower")
    higher = risk[risk > below]
    return float((below + higher.min()) / 2 if len(higher) else below)
