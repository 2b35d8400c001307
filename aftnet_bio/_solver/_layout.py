"""The matrix and the Laplacian, laid out for the compiled loops."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

_CACHE_LINE = 64
_LANES = 16
_BLOCK_CELLS = 2**16


class Columns(NamedTuple):
    """X's columns as rows, less their `means` and times their `factors`, padded with zeros to whole vectors."""

    double: np.ndarray
    single: np.ndarray  # for search directions and screening, where half the memory traffic matters more than digits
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
    """Copy X in blocks that stay in the cache."""
    n_samples, n_columns = X.shape
    double, single = (aligned_zeros(n_columns, n_samples, dtype) for dtype in (np.float64, np.float32))
    means, factors, norms = np.zeros(n_columns), np.ones(n_columns), np.empty(n_columns)
    block_size = max(_LANES, _BLOCK_CELLS // n_samples)
    for start in range(0, n_columns, block_size):
        rows = slice(start, start + block_size)
        block = double[rows, :n_samples]
        block[:] = X[:, rows].T
        constant = (block == block[:, :1]).all(axis=1)  # told apart exactly, as their means carry rounding
        if centre:
            means[rows] = np.where(constant, block[:, 0], block.mean(axis=1))
            block -= means[rows, None]
        if standardize:
            # A constant column has no effect per standard deviation, but it may stand in for a missing intercept.
            factors[rows] = 0.0 if centre else 1.0
            np.divide(1, block.std(axis=1), out=factors[rows], where=~constant)
            block *= factors[rows, None]
        single[rows] = double[rows]
        norms[rows] = np.sqrt(np.einsum("ji,ji->j", block, block))
    return Columns(double, single, means, factors, norms)


def arrange_network(laplacian: sparse.csr_array | None, n_columns: int) -> Network:
    """Give the Laplacian the one set of types that the loops are compiled for."""
    matrix = sparse.csr_array((n_columns, n_columns) if laplacian is None else laplacian)
    return Network(
        matrix.indptr.astype(np.uint64),
        matrix.indices.astype(np.uint32),
        matrix.data.astype(np.float64),
        matrix.diagonal().astype(np.float64),
    )
