"""The models that validation can fit in each fold. Any other is one more `Contender`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from aftnet_bio._fitting.calibration import competing_of_design, risk_cutoff
from aftnet_bio._fitting.design import Design
from aftnet_bio._fitting.pipeline import Predictor, average_terms
from aftnet_bio._model.covariates import independent_columns
from aftnet_bio._model.model import Calibration
from aftnet_bio._solver import fit_unpenalised
from aftnet_bio._validation.folds import GIVEN, NONE, SHUFFLED, Fold


@dataclass(frozen=True)
class Contender:
    """`fit` must be picklable, so that a cluster can receive it. `network` is the kind of fit that it builds on."""

    name: str
    fit: Callable[[Fold], Predictor]
    network: str = GIVEN


def _whole_score(network: str, fold: Fold) -> Predictor:
    return fold.fit(network).predictor


def covariates_alone(designs: Sequence[Design]) -> Predictor:
    """The clinical model: the same distribution, fitted without genes by maximum likelihood."""
    settings, fits, terms = designs[0].settings, [], np.zeros((len(designs), designs[0].terms.shape[1]))
    for design, own in zip(designs, terms, strict=True):
        estimable = independent_columns(design.terms)
        fit = fit_unpenalised(
            design.terms[:, estimable], design.log_time, design.event, distribution=settings.distribution
        )
        own[estimable] = fit.coef
        fits.append(fit)
    first, average = designs[0], average_terms(designs, list(terms))
    cohort, members = next(iter(first.members.items()))
    offset = (first.terms @ average)[members]
    baseline = fit_unpenalised(
        None, np.log(first.time[members]), first.event[members], distribution=settings.distribution, offset=offset
    )
    competing = competing_of_design(first, -first.terms @ average, members)
    calibration = Calibration(settings.distribution, baseline.intercept, 1.0, baseline.sigma, competing)
    n_unconverged = sum(not fit.converged for fit in fits)
    predictor = Predictor(np.zeros(len(first.varies)), average, {cohort: calibration}, np.nan, n_unconverged)
    risks = np.concatenate([predictor.risk(design) for design in designs])
    return replace(predictor, cutoff=risk_cutoff(risks, settings.cutoff_quantile))


def _clinical(fold: Fold) -> Predictor:
    return covariates_alone(fold.designs)


MODEL = Contender("model", partial(_whole_score, GIVEN))
NO_NETWORK = Contender("no_network", partial(_whole_score, NONE), NONE)
SHUFFLED_NETWORK = Contender("shuffled_network", partial(_whole_score, SHUFFLED), SHUFFLED)
CLINICAL = Contender("clinical", _clinical)
