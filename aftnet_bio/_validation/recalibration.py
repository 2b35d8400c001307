"""Updating a model's baseline survival, and its slope, to another cohort, and measuring what that gains."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.calibration import competing_calibration
from aftnet_bio._fitting.cvpl import stratified_folds
from aftnet_bio._model.model import Calibration
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import fit_unpenalised
from aftnet_bio._validation import metrics
from data_adapters import InputError

EVENTS_FOR_BASELINE, EVENTS_FOR_SLOPE = 10, 25
N_FOLDS = 5
_SLOPE_SPREAD = 0.5  # between cohorts, as a share of the slope
_LEAST_SLOPE = 0.05  # as a share of the model's; a negative one would reverse the order of the patients


@dataclass(frozen=True, eq=False)
class Followed:
    """Scored patients with their outcomes."""

    risk: Floats
    time: Floats
    event: NDArray[np.bool_]
    competing: NDArray[np.bool_] | None

    def __getitem__(self, rows: np.ndarray) -> "Followed":
        competing = None if self.competing is None else self.competing[rows]
        return Followed(self.risk[rows], self.time[rows], self.event[rows], competing)


def recalibrate(old: Calibration, patients: Followed, *, with_slope: bool) -> Calibration:
    """A new slope is the mean of the model's and these patients', each weighted by its precision."""
    risk, slope = patients.risk, old.slope
    fit_times = partial(
        fit_unpenalised, log_time=np.log(patients.time), event=patients.event, distribution=old.distribution
    )
    if with_slope:
        free, expected = fit_times(-risk[:, None]), old.slope / old.sigma
        trust = 1 - 1 / (1 + (_SLOPE_SPREAD * expected) ** 2 * risk.var() * patients.event.sum())
        effect = trust * free.coef[0] / free.sigma + (1 - trust) * expected
        slope = float(max(effect, _LEAST_SLOPE * expected) * free.sigma)
    fit = fit_times(None, offset=-slope * risk)
    if not fit.converged or np.ptp(patients.time[patients.event]) == 0:
        raise InputError("The events all share one time, or nearly, so no baseline can be fitted. Check the times.")
    competing = old.competing
    if patients.competing is not None and patients.competing.any():
        competing = competing_calibration(risk, patients.time, patients.competing)
    return replace(old, intercept=fit.intercept, slope=slope, sigma=fit.sigma, competing=competing)


def before_and_after(
    old: Calibration, patients: Followed, cutoff: float, horizons: tuple[float, ...], seed: int, *, with_slope: bool
) -> pd.DataFrame:
    """Observed and predicted survival, and Brier scores. After: from baselines that were fitted without the patient."""
    patients = patients[np.lexsort((patients.risk, patients.event, patients.time))]
    times, folds = np.array(horizons), stratified_folds(patients.event, N_FOLDS, seed)
    before = old.survival(patients.risk, times)
    after = np.empty_like(before)
    for fold in range(N_FOLDS):
        others = recalibrate(old, patients[folds != fold], with_slope=with_slope)
        after[folds == fold] = others.survival(patients.risk[folds == fold], times)
    high = patients.risk > cutoff
    groups = {"all": np.ones_like(high), "low": ~high, "high": high}
    return pd.DataFrame(
        {"horizon": at, "patients": name} | _compare(patients[rows], before[rows, column], after[rows, column], at)
        for column, at in enumerate(horizons)
        for name, rows in groups.items()
        if rows.any()
    )


def _compare(patients: Followed, before: Floats, after: Floats, horizon: float) -> dict[str, Any]:
    outcome, competing = (patients.time, patients.event), patients.competing
    observed = metrics.calibration_table(*outcome, before, horizon, 1, competing=competing).iloc[0]
    row = {"n": len(before), "observed": observed["observed"], "lower": observed["lower"], "upper": observed["upper"]}
    for name, predicted in (("before", before), ("after", after)):
        [brier] = metrics.brier_scores(*outcome, predicted[:, None], [horizon], competing=competing)
        row |= {f"predicted_{name}": predicted.mean(), f"brier_{name}": brier}
    return row
