"""Stability and permutation p-values of pathways.

The hypergeometric test takes genes to be picked independently. A network penalty picks neighbours together, and
co-expressed genes enter together, even from noise. Refitting on permuted data measures how much. But permutation
removes all signal, so beside real genes a set of noise can still stand out: its own genes must follow survival too.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._discovery.activity import own_evidence
from aftnet_bio._discovery.effects import SIGNIFICANCE, Patients
from aftnet_bio._discovery.refits import (
    N_HALF_SAMPLES,
    Resample,
    half_samples,
    in_tasks,
    permutation_p,
    permutations,
    refit,
)
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.refit import Recipe
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream
from aftnet_bio._parallel.workers import Workers
from pathways._shared.enrichment import SetIndex, extreme_genes

Mask = NDArray[np.bool_]
_DIRECTIONS = ("both", "protective", "risk")


@dataclass(frozen=True, eq=False)
class Query:
    """The genes to test at each end of a signature, and those that could have been in their place."""

    top: Mask
    bottom: Mask
    background: Mask

    @classmethod
    def of(cls, coefficients: Floats, screened: Mask, adjacency: sparse.csr_array | None, fraction: float) -> "Query":
        if adjacency is not None and (adjacency.data < 0).any():
            adjacency = abs(adjacency)
        background = screened if adjacency is None else screened & (adjacency @ screened.astype(float) > 0)
        top, bottom = extreme_genes(coefficients, fraction)
        return cls(top & background, bottom & background, background)


@dataclass(frozen=True, eq=False)
class PathwayTest:
    """The pathway step, as it is applied to every refit."""

    index: SetIndex
    fraction: float
    connected_only: bool

    def p_values(self, study: Study, coefficients: Floats, screened: Mask) -> Floats:
        """Directions by terms. A set that is not tested gets 1."""
        query = Query.of(coefficients, screened, study.adjacency if self.connected_only else None, self.fraction)
        masks = (query.top | query.bottom, query.top, query.bottom)
        return np.nan_to_num([self.index.p_values(mask, query.background) for mask in masks], nan=1.0)


def add_resampling(
    table: pd.DataFrame,
    study: Study,
    workers: Workers,
    recipes: list[Recipe],
    test: PathwayTest,
    n_permutations: int,
    gene_p: Floats,
) -> tuple[pd.DataFrame, int]:
    """The enrichment table with its resampling columns, and the number of refits that did not converge."""
    draws = half_samples(study, N_HALF_SAMPLES) + permutations(study, Stream.PATHWAY_PERMUTATIONS, n_permutations)
    p_values, n_unconverged = np.ones((len(draws), len(_DIRECTIONS), len(test.index.terms))), 0
    if len(table):
        tasks = [(recipes, batch, test) for batch in in_tasks(draws)]
        results = workers.map(_refit_and_test, study, tasks, "Permutations of the pathways")
        p_values = np.concatenate([batch for batch, _ in results])
        n_unconverged = sum(count for _, count in results)

    directions = pd.Index(_DIRECTIONS).get_indexer(table["direction"])
    of_rows = p_values[:, directions, pd.Index(test.index.terms).get_indexer(table["term"])]
    # Equal probabilities from different counts may differ in their last digits.
    observed = table["p_value"].to_numpy() * (1 + 1e-9)
    best_by_chance = p_values[N_HALF_SAMPLES:].min(axis=(1, 2), initial=1)
    family_wise = permutation_p(best_by_chance[:, None] <= observed)
    cohorts = [Patients.of(design) for design in cohort_designs(study)]
    own = own_evidence(cohorts, test.index.membership, gene_p)[pd.Index(test.index.terms).get_indexer(table["term"])]
    return table.assign(
        stability=(of_rows[:N_HALF_SAMPLES] <= SIGNIFICANCE).mean(axis=0),
        permutation_p_value=permutation_p(of_rows[N_HALF_SAMPLES:] <= observed),
        adjusted_permutation_p_value=family_wise,
        adjusted_survival_p_value=own,
        significant=np.max([family_wise, table["adjusted_p_value"], own], axis=0) <= SIGNIFICANCE,
    ), n_unconverged


def _refit_and_test(study: Study, task: tuple[list[Recipe], list[Resample], PathwayTest]) -> tuple[Floats, int]:
    recipes, resamples, test = task
    fits = refit(study, recipes, resamples)
    return np.array(
        [test.p_values(study, *fit) for fit in zip(fits.genes, fits.screened, strict=True)]
    ), fits.n_unconverged
