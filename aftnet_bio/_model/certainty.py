"""Where a risk stands among the training patients', and how near the cut-off its group cannot be called."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from aftnet_bio._model.model import Model
from aftnet_bio._model.scaling import Floats

# Beyond this many standard errors, the chance that the cut-off lies on a patient's other side is under 5%.
_ERRORS = NormalDist().inv_cdf(0.95)


def percentiles(model: Model, risk: Floats) -> Floats:
    """NaN for a file that does not hold the training risks."""
    if model.risk_percentiles is None:
        return np.full(len(risk), np.nan)
    return np.interp(risk, model.risk_percentiles, np.linspace(0, 100, len(model.risk_percentiles))).round(1)


def cutoff_margin(model: Model, batch: Floats | None = None) -> float:
    """The error of the cut-off in training, with that of the mean of the samples that gave the genes their scale.

    Those are an adaptation's reference samples, or under cohort scaling the `batch`, given by its gene scores.
    """
    score_sd, n_samples = np.nan, np.inf
    if batch is not None:
        score_sd, n_samples = float(batch.std()), len(batch)
    elif model.adaptation:
        score_sd, n_samples = model.adaptation.score_sd, model.adaptation.n_samples
    risk_sd, share = score_sd, 0.5
    if model.risk_percentiles is not None:
        risk_sd = float(model.risk_percentiles.std())
        share = float(np.clip(percentiles(model, np.array([model.risk_cutoff]))[0] / 100, 0.01, 0.99))
    density = NormalDist().pdf(NormalDist().inv_cdf(share))
    in_training = risk_sd**2 * share * (1 - share) / density**2 / max(model.training.n_samples, 1)
    return float(_ERRORS * np.sqrt(in_training + np.nan_to_num(score_sd**2 / n_samples)))


def standing(model: Model, risk: Floats, margin: float) -> dict[str, np.ndarray | pd.arrays.BooleanArray]:
    """The columns `percentile` and `borderline`."""
    gaps = np.abs(risk - model.risk_cutoff) - margin
    return {"percentile": percentiles(model, risk), "borderline": pd.arrays.BooleanArray(gaps < 0, np.isnan(gaps))}
