"""Stability and permutation p-values of pathways.

The hypergeometric test takes genes to be picked independently. A network penalty picks neighbours together, and
co-expressed genes enter together, even from noise. Refitting on permuted data measures how much.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._discovery.refits import N_HALF_SAMPLES, SIGNIFICANCE, half_samples, permutation_p, permutations, refit
from aftnet_bio._fitting.pipeline import Recipe
from aftnet_bio._fitting.study import Draw, Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream
from aftnet_bio._parallel.workers import Workers
from pathways._shared.enrichment import SetIndex, extreme_genes

Mask = NDArray[np.bool_]
_DIRECTIONS = ("both", "protective", "risk")
_DRAWS_PER_TASK = 10


@dataclass(frozen=True, eq=False)
class Query:
    """The genes to test at each end of a signature, and those that could have been in their place."""

    top: Mask
    bottom: Mask
    background: Mask

    @classmethod
    def of(cls, coefficients: Floats, screened: Mask, adjacency: sparse.csr_array | None, fraction: float) -> "Query":
        background = screened if adjacency is None else screened & (abs(adjacency) @ screened.astype(float) > 0)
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
    table: pd.DataFrame, study: Study, workers: Workers, recipe: Recipe, test: PathwayTest, n_permutations: int
) -> tuple[pd.DataFrame, int]:
    """The enrichment table with its resampling columns, and the number of refits that did not converge."""
    everyone = np.arange(len(study.event))
    draws = [Draw(half, half) for half in half_samples(study, N_HALF_SAMPLES)]
    draws += [Draw(everyone, order) for order in permutations(study, Stream.PATHWAY_PERMUTATIONS, n_permutations)]
    p_values, n_unconverged = np.ones((len(draws), len(_DIRECTIONS), len(test.index.terms))), 0
    if len(table):
        starts = range(0, len(draws), _DRAWS_PER_TASK)
        tasks = [(recipe, draws[start : start + _DRAWS_PER_TASK], test) for start in starts]
        results = workers.map(_refit_and_test, study, tasks, "Permutations of the pathways")
        p_values = np.concatenate([batch for batch, _ in results])
        n_unconverged = sum(count for _, count in results)

    directions = pd.Index(_DIRECTIONS).get_indexer(table["direction"])
    of_rows = p_values[:, directions, pd.Index(test.index.terms).get_indexer(table["term"])]
    # The table's p-values come from gseapy, so a tie may differ in its last digits.
    observed = table["p_value"].to_numpy() * (1 + 1e-9)
    best_by_chance = p_values[N_HALF_SAMPLES:].min(axis=(1, 2), initial=1)
    family_wise = permutation_p(best_by_chance[:, None] <= observed)
    return table.assign(
        stability=(of_rows[:N_HALF_SAMPLES] <= SIGNIFICANCE).mean(axis=0),
        permutation_p_value=permutation_p(of_rows[N_HALF_SAMPLES:] <= observed),
        adjusted_permutation_p_value=family_wise,
        significant=(family_wise <= SIGNIFICANCE) & (table["adjusted_p_value"] <= SIGNIFICANCE),
    ), n_unconverged


def _refit_and_test(study: Study, task: tuple[Recipe, list[Draw], PathwayTest]) -> tuple[Floats, int]:
    recipe, draws, test = task
    fits = [fit for [fit] in refit(study, recipe, draws)]
    p_values = np.array([test.p_values(study, fit.genes, fit.screened) for fit in fits])
    return p_values, sum(fit.n_unconverged for fit in fits)
