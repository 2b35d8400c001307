"""The innermost loops. Products take four columns at a time, which quarters the traffic of the other operand."""

import numpy as np

from aftnet_bio._solver.compile import kernel

# Lists of columns and their vectors need this much room past their end.
OVERHANG = 3


@kernel
def project(columns: np.ndarray, chosen: np.ndarray, count: int, vector: np.ndarray, out: np.ndarray) -> None:
    """Write the product of `vector` with each of the first `count` chosen columns, summed in their own precision."""
    for k in range(0, count, 4):
        a, b, c, d = chosen[k], chosen[k + 1], chosen[k + 2], chosen[k + 3]
        sum_a = sum_b = sum_c = sum_d = columns.dtype.type(0)
        for i in range(vector.size):
            sum_a += columns[a, i] * vector[i]
            sum_b += columns[b, i] * vector[i]
            sum_c += columns[c, i] * vector[i]
            sum_d += columns[d, i] * vector[i]
        out[k], out[k + 1], out[k + 2], out[k + 3] = sum_a, sum_b, sum_c, sum_d


@kernel
def combine(columns: np.ndarray, chosen: np.ndarray, count: int, factors: np.ndarray, out: np.ndarray) -> None:
    """Write the sum of the first `count` chosen columns, each times its factor."""
    real = columns.dtype.type
    factors[count] = factors[count + 1] = factors[count + 2] = 0.0
    for i in range(out.size):
        out[i] = 0.0
    for k in range(0, count, 4):
        a, b, c, d = chosen[k], chosen[k + 1], chosen[k + 2], chosen[k + 3]
        of_a, of_b, of_c, of_d = real(factors[k]), real(factors[k + 1]), real(factors[k + 2]), real(factors[k + 3])
        for i in range(out.size):
            out[i] += of_a * columns[a, i] + of_b * columns[b, i] + of_c * columns[c, i] + of_d * columns[d, i]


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
