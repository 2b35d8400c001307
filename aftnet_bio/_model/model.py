"""The fitted model and the arithmetic of its predictions."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._model.adaptation import Adaptation
from aftnet_bio._model.covariates import Covariate, encode_covariates
from aftnet_bio._model.incidence import Causes
from aftnet_bio._model.patients import Seen
from aftnet_bio._model.resemblance import Profile, assumed_profile, heaviest
from aftnet_bio._model.scaling import Floats, GeneScaling
from aftnet_bio._solver import get_distribution


@dataclass(frozen=True)
class Calibration:
    """log T = intercept - slope × risk + sigma × ε, where ε follows `distribution`.

    `competing` is such a model of the time to a competing event. With it, every risk is a cumulative incidence.
    """

    distribution: str
    intercept: float
    slope: float
    sigma: float
    competing: "Calibration | None" = None

    def causes(self, risk: Floats) -> Causes | None:
        if (other := self.competing) is None:
            return None
        own, others = (each.intercept - each.slope * risk for each in (self, other))
        return Causes(self.distribution, own, self.sigma, others, other.sigma)

    def time_quantile(self, risk: Floats, probability: float) -> Floats:
        if causes := self.causes(risk):
            return causes.time_quantile(probability)
        error = get_distribution(self.distribution).quantile(probability)
        return np.exp(self.intercept - self.slope * risk + self.sigma * error)

    def residuals(self, risk: Floats, time: ArrayLike) -> Floats:
        return (np.log(time) - self.intercept + self.slope * risk) / self.sigma

    def survival(self, risk: Floats, times: ArrayLike) -> Floats:
        """The chance of no event, which a competing event leaves intact: samples by times."""
        if causes := self.causes(risk):
            return 1 - causes.incidence(times)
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
    horizons: tuple[float, ...] | None = None  # the usual times to give survival at; files before format 3 have none
    follow_up: float | None = None  # beyond this time, predictions are extrapolated; a file need not have it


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

    def under(self, scaling: GeneScaling) -> "Score":
        """With another scale for its genes, and without those that have none there."""
        kept = scaling.varies
        genes = tuple(compress(self.genes, kept))
        return replace(self, genes=genes, coefficients=self.coefficients[kept], scaling=scaling[kept])


@dataclass(frozen=True, eq=False)
class Platform:
    """One of several training cohorts. In `scaling`, a gene of the score that the cohort lacks has scale 0."""

    training: Training
    scaling: GeneScaling
    calibration: Calibration
    profile: Profile | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that model.json holds. With several `platforms`, the calibration is that of the first.

    An adapted model has the new lab's scale and profile, and no platforms. A gene that the lab lacks has scale 0.
    """

    score: Score
    calibration: Calibration
    risk_cutoff: float
    training: Training
    platforms: tuple[Platform, ...] = ()
    cohort_column: str | None = None  # the clinical column that named them
    profile: Profile | None = None
    risk_percentiles: Floats | None = None  # the training patients' risks at 0, 1, ..., 100%
    seen: tuple[Seen, ...] = ()
    adaptation: Adaptation | None = None

    def on_platform(self, platform: Platform) -> "Model":
        """The model as it is for that cohort's patients: its genes, its scale and its baseline survival."""
        own = replace(self, score=self.score.under(platform.scaling), platforms=(), cohort_column=None)
        return replace(own, calibration=platform.calibration, training=platform.training, profile=platform.profile)

    @property
    def baseline(self) -> Training:
        """The training cohort whose survival the model's times follow."""
        return self.platforms[0].training if self.platforms else self.training

    @property
    def platform_name(self) -> str:
        """The cohort whose scale the score has."""
        return (self.adaptation or self.baseline).name

    @property
    def reads_cycles(self) -> bool:
        return bool(self.adaptation and self.adaptation.assay.ct)

    def for_expression(self) -> "Model":
        """The same model, for values that its assay has already turned into log expression."""
        if not self.adaptation:
            return self
        assay = replace(self.adaptation.assay, ct=False, reference_genes=())
        return replace(self, adaptation=replace(self.adaptation, assay=assay))

    def profile_to_check(self) -> Profile:
        genes = tuple(self.score.genes[gene] for gene in heaviest(self.score.genes, self.score.coefficients))
        return self.profile or assumed_profile(genes, self.training.n_samples)

    def on_each_platform(self) -> list["Model"]:
        """One model for each training cohort, also if there is only one."""
        return [self.on_platform(each) for each in self.platforms] or [self]

    def missing_weight(self, present: np.ndarray) -> float:
        """The share of Σ|coefficient| on absent genes; with several cohorts, among the genes of the closest one.

        No platform has all genes of such a model, and it was calibrated on each cohort's own. An adapted model counts
        only the genes that its lab has.
        """
        weights = np.abs(self.score.coefficients) * self.score.scaling.varies
        views = [weights * platform.scaling.varies for platform in self.platforms if platform.scaling.varies.any()]
        return min(float(view[~present].sum() / (view.sum() or 1)) for view in views or [weights])


def prediction_table(
    risk: Floats, cutoff: float, calibration: Calibration, samples: ArrayLike, **more: ArrayLike
) -> pd.DataFrame:
    columns = {
        "risk": risk,
        "risk_group": pd.Categorical.from_codes((risk > cutoff).astype(int), ["low", "high"]),
        "median_time": calibration.time_quantile(risk, 0.5),
    }
    return pd.DataFrame(columns | more, index=pd.Index(samples, dtype=object))
