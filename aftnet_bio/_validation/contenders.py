"""The models that nested cross-validation can fit in each fold. Any other is one more `Contender`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.calibration import risk_cutoff
from aftnet_bio._fitting.pipeline import Fit, Predictor, fit_pipeline
from aftnet_bio._fitting.study import Design, Study
from aftnet_bio._model.covariates import independent_columns
from aftnet_bio._model.model import Calibration, Score
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._solver import fit_unpenalised
from pathways._shared.networks import rewire


class Fold:
    """The training patients of one outer fold, and the main model's fit to them, which contenders may build on."""

    def __init__(self, study: Study, number: int, training: NDArray[np.intp]) -> None:
        self.study, self.number = study, number
        self.design = Design(study, training)
        self.fit: Fit = fit_pipeline(self.design, study.adjacency)


@dataclass(frozen=True)
class Contender:
    """`fit` must be a module's own function, so that a cluster can receive it."""

    name: str
    fit: Callable[[Fold], Predictor]


def _main_model(fold: Fold) -> Predictor:
    return fold.fit.predictor


def _without_network(fold: Fold) -> Predictor:
    return fit_pipeline(fold.design, sparse.csr_array(fold.study.adjacency.shape)).predictor


def _with_shuffled_network(fold: Fold) -> Predictor:
    rng = generator(fold.study.settings.seed, Stream.SHUFFLED_NETWORK, fold.number)
    return fit_pipeline(fold.design, rewire(fold.study.adjacency, rng)).predictor


def _covariates_alone(fold: Fold) -> Predictor:
    design, settings = fold.design, fold.study.settings
    estimable, coefficients = independent_columns(design.terms), np.zeros(design.terms.shape[1])
    fit = fit_unpenalised(design.terms[:, estimable], design.log_time, design.event, distribution=settings.distribution)
    coefficients[estimable] = fit.coef
    no_genes = design.scaling[np.arange(0)]
    score = Score((), np.empty(0), no_genes, settings.defaults.outliers, design.covariates, coefficients)
    cutoff = risk_cutoff(fold.study.risk(score, design.rows), settings.cutoff_quantile)
    calibration = Calibration(settings.distribution, fit.intercept, 1.0, fit.sigma)
    return Predictor(score, calibration, cutoff, int(not fit.converged))


MODEL = Contender("model", _main_model)
NO_NETWORK = Contender("no_network", _without_network)
SHUFFLED_NETWORK = Contender("shuffled_network", _with_shuffled_network)
CLINICAL = Contender("clinical", _covariates_alone)
