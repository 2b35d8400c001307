"""A cohort with its prior knowledge and settings, and the standardised arrays that fitting works on."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.cvpl import cv_losses
from aftnet_bio._fitting.settings import Settings
from aftnet_bio._model.covariates import encode_covariates, learn_covariates
from aftnet_bio._model.model import Score
from aftnet_bio._model.scaling import Floats, learn_scaling
from aftnet_bio._solver import fit_unpenalised
from data_adapters import InputError
from data_adapters._shared.options import option


@dataclass(frozen=True, eq=False)
class Study:
    """Nothing here was learnt from the cohort, so any subset of its samples can be held out."""

    expression: Floats  # samples x genes, NaN where missing
    genes: NDArray[np.object_]
    time: Floats
    event: NDArray[np.bool_]
    time_unit: str
    clinical: pd.DataFrame  # the covariates by sample: floats, or categories of text
    adjacency: sparse.csr_array
    disease_scores: Floats  # 0 where there is no evidence
    penalty_weights: Floats
    settings: Settings

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that a fit depends on."""
        digest = hashlib.sha256(repr((self.settings.to_params(), list(self.genes))).encode())
        digest.update(self.clinical.to_csv(lineterminator="\n").encode())
        edges = self.adjacency.sorted_indices()
        outcome_and_priors = (self.time, self.event, self.disease_scores, self.penalty_weights)
        for values in (*self.expression, *outcome_and_priors, edges.data, edges.indices, edges.indptr):
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
        return digest.hexdigest()

    @cached_property
    def design(self) -> "Design":
        """The design of the whole cohort."""
        return Design(self, np.arange(len(self.time)))

    def risk(self, score: Score, rows: NDArray[np.intp]) -> Floats:
        """Score some of the samples."""
        expression = self.expression[np.ix_(rows, pd.Index(self.genes).get_indexer(score.genes))]
        return score.risk(score.scaling.apply(expression), self.clinical.iloc[rows])


class Design:
    """Some of a study's samples, standardised by what they alone show."""

    def __init__(self, study: Study, rows: NDArray[np.intp]) -> None:
        self.study, self.settings, self.rows = study, study.settings, rows
        expression = study.expression[rows]
        self.scaling = learn_scaling(expression, self.settings.defaults.outliers)
        # Genes in rows, because screening and the solver read whole genes.
        self.standardised = np.ascontiguousarray(self.scaling.apply(expression).T)
        self.covariates = learn_covariates(study.clinical.iloc[rows])
        self.terms = encode_covariates(self.covariates, study.clinical.iloc[rows])
        self.log_time, self.event = np.log(study.time[rows]), study.event[rows]
        null = fit_unpenalised(None, self.log_time, self.event, distribution=self.settings.distribution)
        if not null.converged:
            raise InputError(
                "The spread of survival times cannot be estimated: the events all share one time, with no later "
                f"follow-up. Check that {option('time')} names the right column."
            )
        self.sigma = null.sigma

    def losses(self, predictors: Floats) -> Floats:
        """Each sample's negative log-likelihood under predicted log times."""
        return cv_losses(predictors, self.log_time, self.event, self.sigma, self.settings.distribution)


@dataclass(frozen=True, eq=False)
class Draw:
    """Samples of a design: whose outcomes and covariates, and whose genes. The two differ in a permutation."""

    outcomes: NDArray[np.intp]
    genes: NDArray[np.intp]

    @classmethod
    def of(cls, mask: NDArray[np.bool_]) -> "Draw":
        return cls(np.flatnonzero(mask), np.flatnonzero(mask))
