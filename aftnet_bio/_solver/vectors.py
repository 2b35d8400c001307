"""The innermost loops. Products take four columns at a time, which quarters the traffic of the other operand."""

import numpy as np

from aftnet_bio._solver.compile import kernel
from aftnet_bio._solver.lanes import add_rows, dot_rows

# Lists of columns and their vectors need this much room past their end.
OVERHANG = 3


@kernel
def project(columns: np.ndarray, chosen: np.ndarray, count: int, vector: np.ndarray, out: np.ndarray) -> None:
    """Write the product of `vector` with each of the first `count` chosen columns, summed in its precision."""
    for k in range(0, count, 4):
        four = chosen[k], chosen[k + 1], chosen[k + 2], chosen[k + 3]
        out[k], out[k + 1], out[k + 2], out[k + 3] = dot_rows(columns, four, vector)


@kernel
def combine(columns: np.ndarray, chosen: np.ndarray, count: int, factors: np.ndarray, out: np.ndarray) -> None:
    """Write the sum of the first `count` chosen columns, each times its factor."""
    factors[count] = factors[count + 1] = factors[count + 2] = 0.0
    for i in range(out.size):
        out[i] = 0.0
    for k in range(0, count, 4):
        four = chosen[k], chosen[k + 1], chosen[k + 2], chosen[k + 3]
        add_rows(columns, four, out, (factors[k], factors[k + 1], factors[k + 2], factors[k + 3]))


@kernel
def network_dot(starts: np.ndarray, neighbours: np.ndarray, values: np.ndarray, j: int, vector: np.ndarray) -> float:
    """Return row `j` of the Laplacian times `vector`."""
    total = 0.0
    for entry in range(starts[j], starts[j + 1]):
        total += values[entry] * vector[neighbours[entry]]
    return total


@kernel
def larger(left: float, right: float) -> float:
    """Return the maximum. A NaN on either side wins, so that it is never taken for convergence."""
    return left if left > right or left != left else right
