"""Turning a risk score into survival times and risk groups."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._fitting.design import Design
from aftnet_bio._fitting.study import MIN_EVENTS, Rows
from aftnet_bio._model.incidence import COMPETING_DISTRIBUTION
from aftnet_bio._model.model import Calibration
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import fit_unpenalised
from data_adapters import InputError

# A weak score's slope is mostly noise, and a negative one would reverse the order of the patients.
SLOPE_BOUNDS = (0.5, 2.0)


def calibrate(
    design: Design, risk: Floats, usable: NDArray[np.bool_], score_sigma: float, n_averaged: int = 1
) -> dict[int, Calibration]:
    """Each cohort's intercept, slope and scale, from out-of-fold risks. The null model's scale would be too wide.

    A mean of several fits, each shrunk for its own few patients, is shrunk too much, so its slope may be steeper.
    """
    calibrations = {}
    for cohort, members in design.members.items():
        rows = members[usable[members]] if design.event[members[usable[members]]].sum() > 1 else members
        log_time, event = np.log(design.time[rows]), design.event[rows]
        # A cohort with a handful of events borrows the scale of the largest that it was pooled with.
        sigma = design.sigma if len(design.members) > 1 and event.sum() < MIN_EVENTS else None
        fit_times = partial(
            fit_unpenalised, log_time=log_time, event=event, distribution=design.settings.distribution, sigma=sigma
        )
        slope = unit = design.sigma / score_sigma
        if np.ptp(risk[rows]) > 0:
            free = fit_times(-risk[rows, None]).coef[0]
            slope = float(np.clip(free, unit * SLOPE_BOUNDS[0], unit * SLOPE_BOUNDS[1] * n_averaged))
        fit = fit_times(None, offset=-slope * risk[rows])
        if not fit.converged:
            raise InputError(
                "The score reproduces the survival times exactly, so it cannot be calibrated. A covariate or a gene is "
                "probably a copy of the outcome: remove it."
            )
        competing = competing_of_design(design, risk, rows)
        calibrations[cohort] = Calibration(design.settings.distribution, fit.intercept, slope, fit.sigma, competing)
    return calibrations


def competing_of_design(design: Design, risk: Floats, rows: Rows) -> Calibration | None:
    """The model of the competing cause in some of a design's samples, if its study has such events."""
    competing = design.study.competing
    if competing is None or not competing.any():
        return None
    return competing_calibration(risk[rows], design.time[rows], competing[design.rows[rows]])


def competing_calibration(risk: Floats, time: Floats, competing: NDArray[np.bool_]) -> Calibration:
    """A Weibull model of the time to a competing event, which the score may hasten or delay.

    Its slope is shrunk by the share that noise would explain. Few events fix only a constant hazard, and none count
    as half a one.
    """
    if competing.sum() >= MIN_EVENTS:
        fit_times = partial(
            fit_unpenalised, log_time=np.log(time), event=competing, distribution=COMPETING_DISTRIBUTION
        )
        flat, sloped = fit_times(None), fit_times(-risk[:, None])
        statistic = 2 * (sloped.log_likelihood - flat.log_likelihood)
        slope = float(sloped.coef[0] * (1 - 1 / statistic)) if sloped.converged and statistic > 1 else 0.0
        if (fit := fit_times(None, offset=-slope * risk)).converged:
            return Calibration(COMPETING_DISTRIBUTION, fit.intercept, slope, fit.sigma)
    return Calibration(COMPETING_DISTRIBUTION, float(np.log(time.sum() / max(competing.sum(), 0.5))), 0.0, 1.0)


def risk_cutoff(risk: Floats, quantile: float) -> float:
    """Halfway from the quantile to the next higher risk, so that rounding cannot move a training patient across it."""
    below = np.quantile(risk, quantile, method="lower")
    higher = risk[risk > below]
    return float((below + higher.min()) / 2 if len(higher) else below)


def between_neighbours(fitted: Floats, cutoff: float) -> float:
    """Halfway between the fitted risks on either side, by which `pl.kaplan_meier` knows the training patients."""
    below, above = fitted[fitted <= cutoff], fitted[fitted > cutoff]
    return float((below.max() + above.min()) / 2) if len(below) and len(above) else cutoff
