"""Testing many genes or gene sets against survival, with p-values that hold for skewed values and few events."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._fitting.design import nelson_aalen
from aftnet_bio._model.covariates import independent_columns
from aftnet_bio._model.scaling import GENES_PER_BLOCK, Floats
from aftnet_bio._validation.cox import fit_cox

# Nearer to the centre, the normal law is right.
_SADDLEPOINT_FROM = 1.5
_N_VALUE_GROUPS = 48
_N_NEWTON_STEPS = 8
_LEAST_EXPONENT = -300
_CUMULANT_GRID = np.sinh(np.linspace(-6, 6, 1201)) / 4


class NullResiduals:
    """Martingale residuals of the Cox model without genes. Positive means an earlier event than expected."""

    def __init__(self, time: Floats, event: NDArray[np.bool_], terms: Floats | None = None) -> None:
        self.terms = np.empty((len(time), 0)) if terms is None else terms[:, independent_columns(terms)]
        risk = np.ones(len(time))
        if self.terms.size:
            # A level without events has no estimate. Its patients then stay in the risk sets, which is cautious.
            risk = np.exp((self.terms - self.terms.mean(axis=0)) @ np.nan_to_num(fit_cox(time, event, self.terms).coef))
        self.expected = risk * nelson_aalen(time, event, risk)
        self.basis = np.linalg.qr(np.column_stack([np.ones(len(time)), self.terms]))[0]
        self.values = self.adjusted((event - self.expected)[None])[0]

    def adjusted(self, rows: Floats) -> Floats:
        """Rows, less what the intercept and the covariates explain."""
        basis = self.basis.astype(rows.dtype)
        return rows - (rows @ basis) @ basis.T

    def plain_z(self, rows: Floats) -> Floats:
        """Each row's score statistic over its permutation variance. Positive is risk; 0 for a constant row."""
        return self._z(rows, calibrated=False)

    def z(self, rows: Floats) -> Floats:
        """The same, mapped to the normal deviate with its true tail probability.

        The tail is the saddlepoint approximation of drawing the residuals at random (Bi et al. 2020), so it needs no
        permutations and no seed.
        """
        return self._z(rows, calibrated=True)

    def _z(self, rows: Floats, *, calibrated: bool) -> Floats:
        z, spread = (
            np.zeros(len(rows)),
            np.sqrt(self.values @ self.values / max(len(self.values) - self.basis.shape[1], 1)),
        )
        if not spread:
            return z
        for start in range(0, len(rows), 4 * GENES_PER_BLOCK):
            given = rows[start : start + 4 * GENES_PER_BLOCK]
            block = self.adjusted(given)
            squares = np.square(block)
            variance = spread**2 * squares.sum(axis=1, dtype=float)
            varies = variance > 1e-9 * spread**2 * np.einsum("ij,ij->i", given, given)
            if self.terms.size:
                # Residuals vary more where the covariates predict a high risk, which matters if the gene does too.
                variance = np.maximum(variance, squares @ self.expected.astype(block.dtype))
            own = z[start : start + len(block)]
            own[varies] = (block @ self.values.astype(block.dtype))[varies] / np.sqrt(variance[varies])
            if calibrated and (far := np.abs(own) > _SADDLEPOINT_FROM).any():
                own[far] = _saddlepoint(block[far], own[far], self._cumulants)
        return z

    @cached_property
    def _cumulants(self) -> Floats:
        """The residuals' cumulant generating function and its first two derivatives, on the grid."""
        residuals = self.values / self.values.std()
        largest = np.maximum(_CUMULANT_GRID * residuals.max(), _CUMULANT_GRID * residuals.min())
        weights = np.outer(_CUMULANT_GRID, residuals)
        weights -= largest[:, None]
        # Weights that underflow add nothing, and take many times as long.
        np.exp(np.maximum(weights, _LEAST_EXPONENT, out=weights), out=weights)
        total = weights.sum(axis=1)
        mean = weights @ residuals / total
        return np.array([largest + np.log(total / len(residuals)), mean, weights @ residuals**2 / total - mean**2])


def _saddlepoint(rows: Floats, z: Floats, cumulants: Floats) -> Floats:
    # Similar values are merged, so that the cost does not grow with the patients. The extreme ones stay apart.
    n_samples = rows.shape[1]
    steps = np.linspace(-1, 1, _N_VALUE_GROUPS + 1)
    edges = np.unique(np.round(n_samples * (0.5 + np.sign(steps) * (1 - (1 - np.abs(steps)) ** 2.5) / 2)).astype(int))
    counts = np.diff(edges)
    values = np.add.reduceat(np.sort(rows, axis=1), edges[:-1], axis=1, dtype=float) / counts
    values *= (np.sign(z) / np.sqrt(np.square(values) @ counts))[:, None]
    size = np.abs(z)

    def at(tilt: Floats) -> Floats:
        places = np.clip(np.arcsinh(4 * tilt[:, None] * values) * 100 + 600, 0, len(_CUMULANT_GRID) - 1.001)
        below = places.astype(np.intp)
        share = places - below
        tables = [table[below] * (1 - share) + table[below + 1] * share for table in cumulants]
        return np.array([tables[0] @ counts, (values * tables[1]) @ counts, (values**2 * tables[2]) @ counts])

    tilt = size.copy()
    for _ in range(_N_NEWTON_STEPS):
        level, slope, curvature = at(tilt)
        curvature = np.maximum(curvature, 1e-12)
        if (np.square(size - slope) < 1e-5 * curvature).all():
            break
        tilt = np.clip(tilt + (size - slope) / curvature, tilt / 2, 2 * tilt)
    else:
        level, _, curvature = at(tilt)
    root = np.sqrt(np.maximum(2 * (tilt * size - level), 1e-12))
    # Barndorff-Nielsen's correction, held within bounds where the statistic nears the largest value that it can take.
    correction = np.clip(np.log(tilt * np.sqrt(np.maximum(curvature, 1e-12)) / root) / root, -0.5, 0.5)
    return np.sign(z) * np.maximum(root + correction, 0)
