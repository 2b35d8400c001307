"""The fitted model and the arithmetic of its predictions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._model.covariates import Covariate, encode_covariates
from aftnet_bio._model.scaling import Floats, GeneScaling
from aftnet_bio._solver import get_distribution


@dataclass(frozen=True)
class Calibration:
    """log T = intercept - slope × risk + sigma × ε, where ε follows `distribution`."""

    distribution: str
    intercept: float
    slope: float
    sigma: float

    def time_quantile(self, risk: Floats, probability: float) -> Floats:
        error = get_distribution(self.distribution).quantile(probability)
        return np.exp(self.intercept - self.slope * risk + self.sigma * error)

    def residuals(self, risk: Floats, time: ArrayLike) -> Floats:
        return (np.log(time) - self.intercept + self.slope * risk) / self.sigma

    def survival(self, risk: Floats, times: ArrayLike) -> Floats:
        """Samples by times."""
        with np.errstate(divide="ignore"):  # log(0) is the right answer at time 0
            return get_distribution(self.distribution).survival(self.residuals(risk[:, None], times))


@dataclass(frozen=True, eq=False)
class Training:
    """What a new cohort is compared with."""

    name: str
    n_samples: int
    n_events: int
    endpoint: str
    time_unit: str
    transform: str
    layer: str | None
    genes: tuple[str, ...]  # from the lowest mean expression to the highest
    quantiles: Floats


@dataclass(frozen=True, eq=False)
class Score:
    """risk = -(Σ coefficient × standardised gene + Σ coefficient × covariate term). Higher is worse."""

    genes: tuple[str, ...]
    coefficients: Floats
    scaling: GeneScaling
    outliers: str
    covariates: tuple[Covariate, ...]
    covariate_coefficients: Floats

    def risk(self, standardised: Floats, clinical: pd.DataFrame) -> Floats:
        terms = np.hstack([standardised, encode_covariates(self.covariates, clinical)])
        # Row by row, so that a patient's score does not depend on who else is scored, even in its last digit.
        products = np.multiply(terms, np.append(self.coefficients, self.covariate_coefficients), order="C")
        return 0.0 - products.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that model.json holds."""

    score: Score
    calibration: Calibration
    risk_cutoff: float
    training: Training


def prediction_table(risk: Floats, cutoff: float, calibration: Calibration, samples: ArrayLike) -> pd.DataFrame:
    columns = {
        "risk": risk,
        "risk_group": pd.Categorical.from_codes((risk > cutoff).astype(int), ["low", "high"]),
        "median_time": calibration.time_quantile(risk, 0.5),
    }
    return pd.DataFrame(columns, index=pd.Index(samples, dtype=object))
