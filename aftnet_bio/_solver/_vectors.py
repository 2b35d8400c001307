"""The innermost loops."""

import numpy as np

from aftnet_bio._solver._compile import kernel


@kernel
def dot(left: np.ndarray, right: np.ndarray) -> float:
    """Return the inner product, summed in the vectors' own precision."""
    total = left.dtype.type(0)
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel
def add_weighted(target: np.ndarray, factor: float, weight: np.ndarray, column: np.ndarray, centre: float) -> None:
    """Add factor · weight · (column − centre), in single precision."""
    light_factor, light_centre = np.float32(factor), np.float32(centre)
    for i in range(target.size):
        target[i] += light_factor * weight[i] * (column[i] - light_centre)


@kernel
def network_dot(starts: np.ndarray, neighbours: np.ndarray, values: np.ndarray, j: int, vector: np.ndarray) -> float:
    """Return row `j` of the Laplacian times `vector`."""
    total = 0.0
    for entry in range(starts[j], starts[j + 1]):
        total += values[entry] * vector[neighbours[entry]]
    return total


@kernel
def violation(gradient: float, coef: float, slope: float) -> float:
    """Return one coefficient's distance from its optimality condition; negative if it is zero with room to spare."""
    if coef == 0.0:
        return abs(gradient) - slope
    return abs(gradient + (slope if coef > 0.0 else -slope))


@kernel
def larger(left: float, right: float) -> float:
    """Return the maximum. A NaN on either side wins, so that it is never taken for convergence."""
    return left if left > right or left != left else right
