"""Multiplying by the inverse of a network penalty, which spreads each gene's values over its neighbours."""

import numpy as np
from scipy import sparse

from aftnet_bio._solver.compile import entry_point
from aftnet_bio._solver.lanes import add_rows
from aftnet_bio._solver.layout import aligned_zeros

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
            edges.indices.astype(np.uint32),
            (edges.data / self.centre).astype(rows.dtype),
        )
        weights = [2.0]
        for _ in range(int(np.ceil(np.log(2 / tol) / np.arccosh(self.centre))) - 1):
            weights.append(1 / (1 - weights[-1] / (4 * self.centre**2)))
        result = np.empty(rows.shape, rows.dtype)
        for start in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            block = slice(start, start + _COLUMNS_AT_ONCE)
            width = rows[:, block].shape[1]
            target, earlier, current = (aligned_zeros(len(rows), width, rows.dtype) for _ in range(3))
            target[:, :width] = rows[:, block] * outer / rows.dtype.type(self.centre)
            current[:] = target
            for weight in weights[1:]:
                _chebyshev_step(
                    *structure, rows.dtype.type(weight), rows.dtype.type(1 - weight), target, current, earlier
                )
                earlier, current = current, earlier
            np.multiply(current[:, :width], outer, out=result[:, block])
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
        others, of = neighbours[starts[gene] : starts[gene + 1]], strengths[starts[gene] :]
        in_fours = others.size - others.size % 4
        for k in range(0, in_fours, 4):
            factors = weight * of[k], weight * of[k + 1], weight * of[k + 2], weight * of[k + 3]
            add_rows(current, (others[k], others[k + 1], others[k + 2], others[k + 3]), row, (), factors)
        for k in range(in_fours, others.size):
            add_rows(current, (others[k],), row, (), (weight * of[k],))
