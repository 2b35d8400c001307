"""Multiplying by the inverse of a network penalty, which spreads each gene's values over its neighbours."""

import numpy as np
from scipy import sparse

from aftnet_bio._solver.compile import entry_point

# So many columns of all connected genes fit in the processor's cache.
_COLUMNS_AT_ONCE = 64


class Smoother:
    """The inverse of M = S((1 + shift)·I − Â)S, where Â is the normalised adjacency matrix.

    S is the identity, or with `by_degree` the root of the degrees, which makes M the plain Laplacian plus shift·D.
    Chebyshev's iteration needs no factorisation, which a shuffled or a dense network would fill. It is one fixed
    polynomial in Â, so even a rough result is that of a symmetric positive definite matrix.
    """

    def __init__(self, adjacency: sparse.csr_array, shift: float, *, by_degree: bool) -> None:
        degrees = abs(adjacency).sum(axis=1)
        self.connected, self.centre = np.flatnonzero(degrees), 1 + shift
        inverse_root = sparse.diags_array(degrees[self.connected] ** -0.5)
        self.normalised = sparse.csr_array(inverse_root @ adjacency[self.connected][:, self.connected] @ inverse_root)
        self.outer = inverse_root.diagonal() if by_degree else np.ones(len(self.connected))

    def apply(self, rows: np.ndarray, tol: float) -> np.ndarray:
        """M⁻¹ times a matrix with a row for each gene."""
        result = rows / rows.dtype.type(self.centre)
        result[self.connected] = self.apply_connected(rows[self.connected], tol)
        return result

    def apply_connected(self, rows: np.ndarray, tol: float) -> np.ndarray:
        """The same for the connected genes alone. Any other is just divided by `centre`."""
        outer, edges = self.outer[:, None].astype(rows.dtype), self.normalised
        structure = (
            edges.indptr.astype(np.int64),
            edges.indices.astype(np.int64),
            (edges.data / self.centre).astype(rows.dtype),
        )
        weights = [2.0]
        for _ in range(int(np.ceil(np.log(2 / tol) / np.arccosh(self.centre))) - 1):
            weights.append(1 / (1 - weights[-1] / (4 * self.centre**2)))
        result = np.empty(rows.shape, rows.dtype)
        for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            block = slice(start, start + _COLUMNS_AT_ONCE)
            target = np.ascontiguousarray(rows[:, block] * outer / rows.dtype.type(self.centre))
            earlier, current = np.zeros_like(target), target.copy()
            for weight in weights[1:]:
                _chebyshev_step(
                    *structure, rows.dtype.type(weight), rows.dtype.type(1 - weight), target, current, earlier
                )
                earlier, current = current, earlier
            np.multiply(current, outer, out=result[:, block])
        return result


@entry_point
def _chebyshev_step(
    starts: np.ndarray,
    neighbours: np.ndarray,
    strengths: np.ndarray,
    weight: float,
    rest: float,
    target: np.ndarray,
    current: np.ndarray,
    earlier: np.ndarray,
) -> None:
    """Overwrite `earlier` with rest × earlier + weight × (target + strengths @ current)."""
    for gene in range(target.shape[0]):
        row, own = earlier[gene], target[gene]
        for column in range(row.size):
            row[column] = rest * row[column] + weight * own[column]
        for edge in range(starts[gene], starts[gene + 1]):
            strength, other = weight * strengths[edge], current[neighbours[edge]]
            for column in range(row.size):
                row[column] += strength * other[column]
