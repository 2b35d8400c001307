"""Sparsity penalties, each given by its slope in |β|.

Both solvers replace a concave penalty by its tangent at the current point: a weighted lasso that lies above it.
"""

from typing import NamedTuple

import numpy as np

from aftnet_bio._solver.compile import entry_point

LASSO, MCP, SCAD = range(3)


class Penalty(NamedTuple):
    """A penalty's code in the kernels, its default concavity γ, and the bound that γ must exceed."""

    code: int
    default_gamma: float
    gamma_bound: float


PENALTIES = {"lasso": Penalty(LASSO, np.inf, 0.0), "mcp": Penalty(MCP, 3.0, 1.0), "scad": Penalty(SCAD, 3.7, 2.0)}


@entry_point
def fill_slopes(
    code: int, gamma: float, level: float, weights: np.ndarray, coef: np.ndarray, slopes: np.ndarray
) -> None:
    """Write the penalty's slope at each |coefficient|. At zero, it is `level` times the column's weight."""
    for j in range(coef.size):
        slope = level * weights[j]
        if code == MCP:
            slope -= abs(coef[j]) / gamma
        elif code == SCAD and abs(coef[j]) > slope:
            slope = (gamma * slope - abs(coef[j])) / (gamma - 1.0)
        slopes[j] = slope if slope > 0.0 else 0.0
