"""From a draw and a candidate to the solver's problem: screen, cut the network, add the covariates."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from aftnet_bio._fitting.cvpl import lambda_grid
from aftnet_bio._fitting.design import Design, Draw
from aftnet_bio._fitting.ridge import NETWORK_TRIAL, NETWORK_TRIAL_SHIFT
from aftnet_bio._fitting.screening import screened_genes
from aftnet_bio._fitting.settings import Candidate
from aftnet_bio._model.covariates import independent_columns
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import Problem, lambda_max, solve_path
from pathways._shared.networks import diagonal_like, laplacian_of

# Ratio between the steps by which a concave penalty is walked down to its λ.
_CONCAVE_STEP = 0.8


@dataclass(frozen=True, eq=False)
class Solution:
    """One row for each λ. `genes` has a column for each screened gene, `terms` for each covariate term."""

    screened: NDArray[np.intp]
    genes: Floats
    terms: Floats
    intercepts: Floats
    converged: NDArray[np.bool_]


class ScreenedProblem:
    """The penalised problem of one candidate on one draw."""

    def __init__(
        self, design: Design, adjacency: sparse.csr_array, candidate: Candidate, draw: Draw, associations: Floats
    ) -> None:
        self.settings = design.settings
        self.screened = np.flatnonzero(screened_genes(design, associations, candidate.n_genes))
        terms = design.terms[draw.outcomes]
        self.estimable = independent_columns(terms)
        n_terms = int(self.estimable.sum())
        columns = design.standardised[self.screened].take(draw.genes, axis=1).astype(np.float64, copy=False)
        if n_terms:
            columns = np.vstack([columns, terms[:, self.estimable].T])
        links = adjacency if len(self.screened) == adjacency.shape[0] else adjacency[self.screened][:, self.screened]
        quadratic = penalty_matrix(links, candidate.laplacian)
        if candidate.role == "ridge":
            doubt = sparse.diags_array(1 / design.trust[self.screened])
            quadratic = sparse.csr_array(doubt @ quadratic @ doubt)
        quadratic.resize((len(columns), len(columns)))
        self.problem = Problem(
            columns.T,
            design.log_time[draw.outcomes],
            design.event[draw.outcomes],
            design.sigma,
            l1_ratio=candidate.l1_ratio,
            laplacian=quadratic,
            distribution=self.settings.distribution,
            penalty=self.settings.penalty,
            weights=np.append(design.study.penalty_weights[self.screened], np.zeros(n_terms)),
        )

    def grid(self, n_lambdas: int) -> Floats:
        """The λ to try. A small weight raises λmax, so the grid then goes on until ordinary genes had their turn."""
        lams, weights = lambda_grid(lambda_max(self.problem), n_lambdas), self.problem.l1_weights
        penalised = weights[weights > 0]
        if not len(penalised) or penalised.min() == np.median(penalised):
            return lams
        ordinary = replace(self.problem, weights=np.maximum(weights, np.median(penalised)) * (weights > 0))
        step = lams[1] / lams[0]
        n_more = round(np.log(lambda_max(ordinary) / lams[0]) / np.log(step))
        return np.append(lams, lams[-1] * step ** np.arange(1, n_more + 1))

    def solve(self, lams: ArrayLike, tol: float) -> Solution:
        path = solve_path(self.problem, lams, tol=tol, solver=self.settings.solver)
        terms = np.zeros((len(path.lams), len(self.estimable)))
        terms[:, self.estimable] = path.coefs[:, len(self.screened) :]
        return Solution(self.screened, path.coefs[:, : len(self.screened)], terms, path.intercepts, path.converged)

    def solve_at(self, lams: Floats, tol: float) -> Solution:
        """Fits at a few λ. A concave penalty has several optima, so it is led to those that a whole path reaches."""
        if self.settings.penalty == "lasso":
            return self.solve(lams, tol)
        n_steps = int(np.log(lams.min() / lambda_max(self.problem)) / np.log(_CONCAVE_STEP))
        path = self.solve(np.append(lams, lams.min() / _CONCAVE_STEP ** np.arange(1, n_steps + 1)), tol)
        rows: tuple[np.ndarray, ...] = (path.genes, path.terms, path.intercepts, path.converged)
        return Solution(self.screened, *(values[: len(lams)] for values in rows))


def penalty_matrix(adjacency: sparse.csr_array, form: str) -> sparse.csr_array:
    """The matrix of the quadratic penalty. Every form but "plain" also shrinks genes that have no neighbour."""
    laplacian = laplacian_of(adjacency, normalized="normalized" in form)
    if form in ("plain", "normalized"):
        return laplacian
    added = np.ones(adjacency.shape[0]) if "shifted" in form else (np.diff(adjacency.indptr) == 0).astype(float)
    if form == NETWORK_TRIAL:
        added += NETWORK_TRIAL_SHIFT * (laplacian.diagonal() + added)
    return laplacian + diagonal_like(laplacian, added)
