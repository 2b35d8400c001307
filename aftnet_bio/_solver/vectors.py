"""The innermost loops. Products take four columns at a time, which quarters the traffic of the other operand."""

import numpy as np

from aftnet_bio._solver.compile import kernel
from aftnet_bio._solver.lanes import add_rows, dot_rows

# Lists of columns and their vectors need this much room past their end.
OVERHANG = 3


@kernel
def project(columns: np.ndarray, chosen: np.ndarray, count: int, vector: np.ndarray, out: np.ndarray) -> None:
    """Write the product of `vector` with each of the first `count` chosen columns, summed in its precision."""
    last = (count - 1) // 4
    for group in range(last + 1):
        rows, upcoming = _four(chosen, group), _four(chosen, min(group + 1, last))
        a, b, c, d = _places(group)
        out[a], out[b], out[c], out[d] = dot_rows(columns, rows, vector, upcoming)


@kernel
def combine(columns: np.ndarray, chosen: np.ndarray, count: int, factors: np.ndarray, out: np.ndarray) -> None:
    """Write the sum of the first `count` chosen columns, each times its factor.

    It runs backwards, so that it starts with the columns that `project` has just left in the processor's cache.
    """
    factors[count] = factors[count + 1] = factors[count + 2] = 0.0
    for i in range(out.size):
        out[i] = 0.0
    for group in range((count - 1) // 4, -1, -1):
        add_rows(columns, _four(chosen, group), out, _four(chosen, max(group - 1, 0)), _four(factors, group))


@kernel
def _four(values: np.ndarray, group: int) -> tuple[float, ...]:
    a, b, c, d = _places(group)
    return values[a], values[b], values[c], values[d]


@kernel
def _places(group: int) -> tuple[np.uint64, ...]:
    """Return the four positions of a group. Unsigned, they spare each use a test for a negative index."""
    return np.uint64(4 * group), np.uint64(4 * group + 1), np.uint64(4 * group + 2), np.uint64(4 * group + 3)


@kernel
def network_dot(starts: np.ndarray, neighbours: np.ndarray, values: np.ndarray, j: int, vector: np.ndarray) -> float:
    """Return row `j` of a CSR matrix times `vector`."""
    total = 0.0
    for entry in range(starts[j], starts[j + 1]):
        total += values[entry] * vector[neighbours[entry]]
    return total


@kernel
def larger(left: float, right: float) -> float:
    """Return the maximum. A NaN on either side wins, so that it is never taken for convergence."""
    return left if left > right or left != left else right
