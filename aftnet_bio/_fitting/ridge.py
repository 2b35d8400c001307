"""The ridge end of AFTNet on a design. Its genes are chosen blind to the outcome, so every resample shares a kernel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from aftnet_bio._fitting.design import Design, Draw, weighted_sum
from aftnet_bio._fitting.screening import screened_genes
from aftnet_bio._fitting.settings import Candidate, Settings
from aftnet_bio._model.covariates import independent_columns
from aftnet_bio._model.scaling import GENES_PER_BLOCK, Floats
from aftnet_bio._solver import get_distribution
from aftnet_bio._solver.ridge import RidgeBatch, RidgeFits, leading_factors, solve_ridge
from aftnet_bio._solver.smoothing import Smoother

# A trial of the network: nearly the plain Laplacian, but with an inverse. It is never reported, so it may be rough.
NETWORK_TRIAL = "nearly_plain"
NETWORK_TRIAL_SHIFT = 0.03
# For each form of the penalty: its shift, whether it grows with the degree, and the precision of its kernel.
_FORMS = {"shifted_normalized": (1.0, False, 1e-3), NETWORK_TRIAL: (NETWORK_TRIAL_SHIFT, True, 0.2)}
# The variance that the penalty expects of the score, in units of σ²: from next to no signal to a very strong one.
_PRIOR_VARIANCES = 0.02 * 2.0 ** np.arange(12)
# A small cohort cannot tell that variance, so tuning expects this one, give or take a factor (one SD of its logarithm).
USUAL_VARIANCE, USUAL_VARIANCE_FACTOR = 0.5, 2.0
_SAMPLES_PER_BAND = 512
# A larger Gram matrix is made again when needed, as each fold that runs would hold two of them.
_MAX_KEPT_BYTES = 20_000_000
# Over this many genes, what moves them all together is mostly the sample's quality or normalisation. The coefficients
# must then sum to zero, so that the score ignores it. In a smaller table it may be the signal itself.
MIN_GENES_FOR_ZERO_SUM = 1000


def uses_kernel(candidate: Candidate, settings: Settings, n_genes: int) -> bool:
    sees_outcome = "dad" in settings.screen and 0 < candidate.n_genes < n_genes
    return candidate.laplacian in _FORMS and not sees_outcome


class Ridge:
    """The problems of one design, network and form of the penalty, which acts on each coefficient over its trust."""

    def __init__(self, design: Design, adjacency: sparse.csr_array, form: str) -> None:
        self.design, self.adjacency = design, adjacency
        self.genes = _blind_genes(design)
        shift, by_degree, self.precision = _FORMS[form]
        self.smoother = Smoother(adjacency[self.genes][:, self.genes], shift, by_degree=by_degree)
        # The trial stands for the network model, in which all genes are equal.
        self.is_weighted = form != NETWORK_TRIAL and bool((design.trust != 1).any())
        self.trust = design.trust[self.genes] if self.is_weighted else np.ones(len(self.genes))
        self.estimable = independent_columns(design.terms)
        self.kernel = self._kernel()
        self.factors = leading_factors(self.kernel)

    @classmethod
    def of(cls, design: Design, adjacency: sparse.csr_array, form: str) -> "Ridge":
        """The design keeps that of its last network, for the refits that follow. A trial is never refitted."""
        if form == NETWORK_TRIAL:
            return cls(design, adjacency, form)
        ridge = design.memo.get(form)
        if ridge is None or ridge.adjacency is not adjacency:
            ridge = design.memo[form] = None  # first, so that two kernels are never held at once
            ridge = design.memo[form] = cls(design, adjacency, form)
        return ridge

    @property
    def grid(self) -> Floats:
        """The values of λ, from the largest down."""
        n_samples = len(self.kernel)
        mean_square = float(np.trace(self.kernel)) / n_samples or 1.0
        return mean_square / _PRIOR_VARIANCES / (2 * n_samples * self.design.sigma**2)

    @property
    def surprise(self) -> Floats:
        """The negative log prior of each λ of the grid."""
        distance = np.log(_PRIOR_VARIANCES / USUAL_VARIANCE) / np.log(USUAL_VARIANCE_FACTOR)
        return distance**2 / 2 * self.design.settings.defaults.tunes_steadily

    def batch(self, draws: Sequence[Draw], lams: ArrayLike) -> RidgeBatch:
        """A problem for each draw and its λ. Outcomes move to the samples whose genes they are paired with."""
        design, shape = self.design, (len(draws), len(self.kernel))
        free = np.column_stack([np.ones(shape[1]), design.terms[:, self.estimable]])
        source, used = np.tile(np.arange(shape[1]), (shape[0], 1)), np.zeros(shape, dtype=bool)
        for number, draw in enumerate(draws):
            source[number, draw.genes], used[number, draw.genes] = draw.outcomes, True
        rho = 2 * used.sum(axis=1) * np.asarray(lams) * design.sigma**2
        law = get_distribution(design.settings.distribution)
        return RidgeBatch(design.log_time[source] / design.sigma, design.event[source], used, free[source], rho, law)

    def solve(self, draws: Sequence[Draw], lams: ArrayLike, tol: float) -> RidgeFits:
        return solve_ridge(lambda rows: weighted_sum(rows, self.kernel), self.batch(draws, lams), tol, self.factors)

    def coefficients(self, duals: Floats, tol: float = 1e-3) -> Floats:
        """Fits by genes, on the scale of log time."""
        coefficients = np.zeros((len(duals), len(self.design.varies)))
        products = weighted_sum(duals, self.design.standardised.T).T[self.genes]
        coefficients[:, self.genes] = self.design.sigma * self.smooth(products, tol).T
        return coefficients

    def smooth(self, rows: np.ndarray, tol: float) -> np.ndarray:
        """The inverse of the penalty times a matrix with a row for each gene, under the constraint if there is one."""
        smoothed = self._unconstrained(rows, tol)
        if len(self.genes) >= MIN_GENES_FOR_ZERO_SUM:
            common = self._common_direction(tol)
            smoothed -= np.outer(common / common.sum(), smoothed.sum(axis=0, dtype=float)).astype(smoothed.dtype)
        return smoothed

    def _common_direction(self, tol: float) -> Floats:
        return self._unconstrained(np.ones((len(self.genes), 1)), tol)[:, 0]

    def _unconstrained(self, rows: np.ndarray, tol: float) -> np.ndarray:
        if not self.is_weighted:
            return self.smoother.apply(rows, tol)
        trust = self.trust[:, None].astype(rows.dtype)
        return trust * self.smoother.apply(trust * rows, tol)

    def terms(self, free: Floats) -> Floats:
        terms = np.zeros((len(free), len(self.estimable)))
        terms[:, self.estimable] = self.design.sigma * free[:, 1:]
        return terms

    def _kernel(self) -> Floats:
        design, smoother = self.design, self.smoother
        linked, trust = self.genes[smoother.connected], self.trust[smoother.connected, None].astype(np.float32)
        kernel = gram_matrix(design, weighted=self.is_weighted) / smoother.centre
        bands = [slice(start, start + _SAMPLES_PER_BAND) for start in range(0, len(kernel), _SAMPLES_PER_BAND)]

        def values_in(band: slice) -> np.ndarray:
            return design.standardised[linked, band].astype(np.float32, copy=False) * trust

        # What the network adds is symmetric, so each band of samples is multiplied only with the bands up to it.
        for number, band in enumerate(bands):
            values = values_in(band)
            excess = smoother.apply_connected(values, self.precision) - values / np.float32(smoother.centre)
            added = excess.T @ values
            kernel[band, band] += (added + added.T) / 2
            for earlier in bands[:number]:
                added = excess.T @ values_in(earlier)
                kernel[band, earlier] += added
                kernel[earlier, band] += added.T
        if len(self.genes) >= MIN_GENES_FOR_ZERO_SUM:
            common = np.zeros(len(design.varies))
            common[self.genes] = self._common_direction(self.precision)
            shift = (design.score(common) / np.sqrt(common.sum())).astype(kernel.dtype)
            for band in bands:
                kernel[band] -= np.outer(shift[band], shift)
        return kernel


def gram_matrix(design: Design, *, weighted: bool = False) -> Floats:
    """XXᵀ over the genes that screening keeps without seeing the outcome, each times its trust if `weighted`."""
    if ("gram", weighted) in design.memo:
        return design.memo["gram", weighted]
    genes, gram = _blind_genes(design), np.zeros((len(design.rows),) * 2, design.standardised.dtype)
    for start in range(0, len(genes), 8 * GENES_PER_BLOCK):
        block = design.standardised[some := genes[start : start + 8 * GENES_PER_BLOCK]]
        if weighted:
            block *= design.trust[some, None].astype(block.dtype)
        gram += block.T @ block
    if gram.nbytes <= _MAX_KEPT_BYTES:
        design.memo["gram", weighted] = gram
    return gram


def _blind_genes(design: Design) -> np.ndarray:
    return np.flatnonzero(screened_genes(design, np.ones(len(design.varies)), 0))
