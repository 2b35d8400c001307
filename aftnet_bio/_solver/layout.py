"""The matrix and the Laplacian, laid out for the compiled loops."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from aftnet_bio._solver.compile import entry_point

_CACHE_LINE = 64
_LANES = 16
# A matrix with more cells does not stay in the processor's cache, so that reading it takes longer than multiplying.
_MIN_CELLS_FOR_COARSE = 1_000_000
# The steps of a coarse column in its root mean square. A byte then reaches 4.5 of those.
_COARSE_STEPS = 28.0


class Columns(NamedTuple):
    """X's columns as rows, less their `means` and times their `factors`, padded with zeros to whole vectors."""

    double: np.ndarray
    single: np.ndarray  # for search directions and screening, where half the memory traffic matters more than digits
    coarse: np.ndarray  # a byte for each cell, for a first screen; no rows if the matrix is small
    steps: np.ndarray  # what 1 stands for in `coarse`
    errors: np.ndarray  # the length of what `coarse` leaves out, over the column's own
    means: np.ndarray
    factors: np.ndarray
    norms: np.ndarray


class Network(NamedTuple):
    """A CSR matrix. Unsigned indices spare the compiled loops a test for negative ones."""

    starts: np.ndarray
    neighbours: np.ndarray
    values: np.ndarray
    diagonal: np.ndarray


def aligned_zeros(n_rows: int, n_samples: int, dtype: DTypeLike) -> np.ndarray:
    """Allocate padded rows that each start on a cache line."""
    width = -(-n_samples // _LANES) * _LANES
    n_bytes = n_rows * width * np.dtype(dtype).itemsize
    buffer = np.zeros(n_bytes + _CACHE_LINE, dtype=np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE
    return buffer[start : start + n_bytes].view(dtype).reshape(n_rows, width)


def arrange_columns(X: np.ndarray, *, centre: bool, standardize: bool) -> Columns:
    """Make the solver's own copies of X."""
    n_samples, n_columns = X.shape
    double, single = (aligned_zeros(n_columns, n_samples, dtype) for dtype in (np.float64, np.float32))
    double[:, :n_samples] = X.T
    coarse = aligned_zeros(n_columns * (X.size >= _MIN_CELLS_FOR_COARSE), n_samples, np.int8)
    columns = Columns(double, single, coarse, *np.zeros((5, n_columns)))
    _centre_and_scale(columns, n_samples, bool(centre), bool(standardize))
    return columns


@entry_point
def _centre_and_scale(columns: Columns, n_samples: int, centre: bool, standardize: bool) -> None:
    for j in range(columns.means.size):
        column = columns.double[j]
        # Summed around the first value, the mean of a constant column is exact, and its variance exactly 0.
        origin, total, square = column[0], 0.0, 0.0
        for i in range(n_samples):
            total += column[i] - origin
        mean = origin + total / n_samples
        for i in range(n_samples):
            square += (column[i] - mean) * (column[i] - mean)
        shift, factor = mean if centre else 0.0, 1.0
        if standardize and square != 0.0:
            factor = math.sqrt(n_samples / square)
        elif standardize and centre:
            factor = 0.0  # a constant has no effect per standard deviation, unless it stands in for the intercept
        for i in range(n_samples):
            column[i] = (column[i] - shift) * factor
            columns.single[j, i] = column[i]
        columns.means[j], columns.factors[j] = shift, factor
        columns.norms[j] = factor * math.sqrt(square + n_samples * (mean - shift) * (mean - shift))
        if j < len(columns.coarse) and columns.norms[j] > 1e-100:
            step, missed = columns.norms[j] / (math.sqrt(n_samples) * _COARSE_STEPS), 0.0
            inverse = 1.0 / step
            for i in range(column.size):
                exact = column[i] * inverse
                whole = np.rint(127.0 if exact > 127.0 else -127.0 if exact < -127.0 else exact)
                columns.coarse[j, i] = np.int32(whole)
                missed += (exact - whole) * (exact - whole)
            columns.steps[j], columns.errors[j] = step, step * math.sqrt(missed) / columns.norms[j]
        else:
            columns.errors[j] = 1.0


def arrange_network(laplacian: sparse.csr_array | None, n_columns: int) -> Network:
    """Give the Laplacian the one set of types that the loops are compiled for."""
    matrix = sparse.csr_array((n_columns, n_columns)) if laplacian is None else laplacian.tocsr()
    return Network(
        matrix.indptr.astype(np.uint64),
        matrix.indices.astype(np.uint32),
        matrix.data.astype(np.float64),
        matrix.diagonal().astype(np.float64),
    )
