"""One round of outer validation: a fit without some patients, and those patients ready to be scored."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from aftnet_bio._fitting.design import Design, design_of, standardise, weighted_sum
from aftnet_bio._fitting.pipeline import Fit, Part, Predictor, assemble, fit_part
from aftnet_bio._fitting.study import Group, Rows, Study
from aftnet_bio._fitting.tuning import Tuner
from aftnet_bio._model.covariates import encode_covariates
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._validation.performance import held_out_table
from pathways._shared.networks import rewire

GIVEN, NONE, SHUFFLED = "given", "none", "shuffled"


def network_of(study: Study, kind: str, number: int) -> sparse.csr_array:
    if kind == SHUFFLED:
        return rewire(study.adjacency, generator(study.settings.seed, Stream.SHUFFLED_NETWORK, number))
    return study.adjacency if kind == GIVEN else sparse.csr_array(study.adjacency.shape)


class Fold:
    """`parts` gives the fits of the training `designs` under a kind of network. `memo` is for contenders to share."""

    def __init__(
        self,
        designs: Sequence[Design],
        parts: Callable[[str], list[Part]],
        rows: Rows,
        standardised: Callable[[], Floats],
    ) -> None:
        self.study, self.designs, self._parts = designs[0].study, designs, parts
        self.rows, self._standardised = rows, cache(standardised)  # made after the fits, which need the memory
        self._terms = encode_covariates(designs[0].covariates, self.study.clinical.iloc[rows])
        self.memo: dict[Any, Any] = {}

    @classmethod
    def without_patients(cls, study: Study, held_out: np.ndarray, number: int) -> "Fold":
        design, rows = Design(study, np.flatnonzero(~held_out)), np.flatnonzero(held_out)
        tuner = Tuner(design)
        return cls(
            [design],
            lambda kind: [fit_part(tuner, network_of(study, kind, number))],
            rows,
            lambda: standardise(study, rows, design.scalings[0])[1],
        )

    @classmethod
    def without_cohort(cls, study: Study, cohort: int, parts: dict[Group, dict[str, Part]]) -> "Fold":
        """The cohort is standardised by itself, as a new one would be."""
        groups, test = study.groups(without=cohort), design_of(study, (cohort,))
        designs = [design_of(study, group) for group in groups]
        return cls(designs, lambda kind: [parts[group][kind] for group in groups], test.rows, lambda: test.standardised)

    def fit(self, network: str = GIVEN) -> Fit:
        if network not in self.memo:
            self.memo[network] = assemble(self.designs, self._parts(network))
        return self.memo[network]

    def predict(self, predictor: Predictor) -> pd.DataFrame:
        study, gene_risk = self.study, 0.0 - weighted_sum(predictor.genes, self._standardised())
        return held_out_table(
            gene_risk - self._terms @ predictor.terms,
            gene_risk,
            predictor.cutoff,
            predictor.calibrations[predictor.baseline_cohort],
            study.outcome(self.rows),
        )
