"""Fitting tuned candidates to all samples, to some, or to permuted ones, with screening repeated in each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.design import Design, Draw
from aftnet_bio._fitting.problems import ScreenedProblem
from aftnet_bio._fitting.ridge import Ridge, uses_kernel
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.settings import Member, Recipe
from aftnet_bio._fitting.tuning import clocked
from aftnet_bio._model.scaling import Floats

# Below this, a kernel in single precision is all rounding error.
_FINEST_KERNEL_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One row for each draw. `screened` marks the genes that entered any member's fit."""

    genes: Floats
    terms: Floats
    screened: NDArray[np.bool_]
    n_unconverged: int


def fit_recipe(
    design: Design, adjacency: sparse.csr_array, recipe: Recipe, draws: Sequence[Draw], tol: float
) -> Coefficients:
    """The mean of the members' fits."""
    fits = [_fit_member(clocked(design, member.candidate), adjacency, member, draws, tol) for member in recipe]
    return Coefficients(
        np.mean([fit.genes for fit in fits], axis=0),
        np.mean([fit.terms for fit in fits], axis=0),
        np.logical_or.reduce([fit.screened for fit in fits]),
        sum(fit.n_unconverged for fit in fits),
    )


def _fit_member(
    design: Design, adjacency: sparse.csr_array, member: Member, draws: Sequence[Draw], tol: float
) -> Coefficients:
    screened = np.zeros((len(draws), len(design.varies)), dtype=bool)
    if uses_kernel(member.candidate, design.settings, len(design.varies)):
        ridge = Ridge.of(design, adjacency, member.candidate.laplacian)
        fits = ridge.solve(draws, member.lam, max(10 * tol, _FINEST_KERNEL_STEP))
        screened[:, ridge.genes] = True
        genes = ridge.coefficients(fits.dual, tol)
        return Coefficients(genes, ridge.terms(fits.free), screened, int(np.count_nonzero(~fits.converged)))
    genes, terms, n_unconverged = np.zeros(screened.shape), np.zeros((len(draws), design.terms.shape[1])), 0
    for row, (draw, associations) in enumerate(zip(draws, association_scores(design, draws), strict=True)):
        problem = ScreenedProblem(design, adjacency, member.candidate, draw, associations)
        solution = problem.solve_at(np.array([member.lam]), tol)
        genes[row, solution.screened], terms[row] = solution.genes[0], solution.terms[0]
        screened[row, solution.screened] = True
        n_unconverged += int(not solution.converged[0])
    return Coefficients(genes, terms, screened, n_unconverged)
