"""Multiplying by the inverse of a network penalty, which spreads each gene's values over its neighbours."""

import numpy as np
from scipy import sparse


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
        outer, step = self.outer[:, None].astype(rows.dtype), (self.normalised / self.centre).astype(rows.dtype)
        target = rows * outer / rows.dtype.type(self.centre)
        n_steps = int(np.ceil(np.log(2 / tol) / np.arccosh(self.centre)))
        earlier, current, weight = np.zeros_like(target), target.copy(), 2.0
        for _ in range(n_steps - 1):
            weight = 1 / (1 - weight / (4 * self.centre**2))
            following = step @ current
            following += target
            following *= weight
            earlier *= 1 - weight
            following += earlier
            earlier, current = current, following
        return current * outer
