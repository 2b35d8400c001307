"""Standardising genes: outliers are capped, then each gene gets mean 0 and standard deviation 1."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
OUTLIER_RULES = ("winsorize", "clip")
WINSORIZED_SHARE = 0.025
CLIP_SDS = 4
GENES_PER_BLOCK = 256
_N_QUANTILES = 201
_ROWS_PER_BLOCK = 32
USUAL_SDS = 2
_SLIP_SDS = 8


@dataclass(frozen=True, eq=False)
class GeneScaling:
    """z = (min(max(x, lower), upper) - center) / scale, and 0 where x is missing. A constant gene has scale 0."""

    lower: Floats
    upper: Floats
    center: Floats
    scale: Floats

    @property
    def varies(self) -> NDArray[np.bool_]:
        return self.scale > 0

    def apply(self, expression: Floats) -> Floats:
        """Standardise a matrix of samples by genes."""
        standardised = np.clip(expression, self.lower, self.upper)
        standardised -= self.center
        standardised /= np.where(self.varies, self.scale, np.inf)
        standardised[np.isnan(standardised)] = 0
        return standardised

    def count_outside(self, expression: Floats) -> int:
        return int(np.count_nonzero(((expression < self.lower) | (expression > self.upper)) & self.varies))

    def __getitem__(self, genes: np.ndarray) -> "GeneScaling":
        return GeneScaling(self.lower[genes], self.upper[genes], self.center[genes], self.scale[genes])


def learn_scaling(expression: Floats, outliers: str) -> GeneScaling:
    """Learn each gene's bounds and moments from a matrix of samples by genes."""
    starts = range(0, max(expression.shape[1], 1), GENES_PER_BLOCK)
    blocks = [_learn_block(expression[:, start : start + GENES_PER_BLOCK], outliers) for start in starts]
    return GeneScaling(*np.hstack(blocks))


def _learn_block(block: Floats, outliers: str) -> Floats:
    # Sorted, so that sums do not depend on the order of the samples. Missing values sort last.
    values = np.sort(np.ascontiguousarray(block.T), axis=1)
    missing = np.nonzero(np.isnan(values)) if np.isnan(values[:, -1:]).any() else (np.arange(0), np.arange(0))
    counts = np.maximum(values.shape[1] - np.bincount(missing[0], minlength=len(values)), 1)
    values[missing] = 0

    def moments() -> tuple[Floats, Floats]:
        values[missing] = 0
        mean = values.sum(axis=1) / counts
        deviations = values - mean[:, None]
        deviations[missing] = 0
        return mean, np.sqrt(np.square(deviations, out=deviations).sum(axis=1) / counts)

    if outliers == "winsorize":
        genes, tail = np.arange(len(values)), (WINSORIZED_SHARE * counts).astype(int)
        lower, upper = values[genes, tail], values[genes, counts - 1 - tail]
    else:
        mean, spread = moments()
        lower, upper = mean - CLIP_SDS * spread, mean + CLIP_SDS * spread
    np.clip(values, lower[:, None], upper[:, None], out=values)
    center, scale = moments()
    return np.array([lower, upper, center, np.where(scale > 1e-12 * np.abs(center), scale, 0)])


def learn_new_scaling(expression: Floats, outliers: str) -> GeneScaling:
    """As `learn_scaling`, but where that would not cap it, a gene's one wild value is left out, and so moves no one."""
    values, genes = expression.copy(), np.arange(expression.shape[1])
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    if outliers == "winsorize" and (WINSORIZED_SHARE * counts[counts > 0] >= 1).all():
        return learn_scaling(expression, outliers)
    plain = learn_scaling(values, "clip")
    farthest = np.nan_to_num(np.abs(values - plain.center)).argmax(axis=0)
    values[farthest, genes] = np.nan
    others = learn_scaling(values, "clip")
    is_wild = (np.abs(expression[farthest, genes] - others.center) > _SLIP_SDS * others.scale) & others.varies
    is_wild &= (outliers != "winsorize") | (WINSORIZED_SHARE * counts < 1)
    return learn_scaling(np.where(is_wild, values, expression), outliers)


def usual_range(scaling: GeneScaling, outliers: str) -> GeneScaling:
    """Bounds that hold about 95% of the training values. Those of clipping are far wider."""
    if outliers == "winsorize":
        return scaling
    reach = USUAL_SDS * scaling.scale
    return replace(scaling, lower=scaling.center - reach, upper=scaling.center + reach)


def mean_quantiles(expression: Floats, rows: NDArray[np.intp]) -> Floats:
    """The average distribution over genes of these samples, at evenly spaced probabilities from 0 to 1."""
    probabilities, found = np.linspace(0, 1, _N_QUANTILES), {}
    places = np.empty(0)  # the same for all samples that lack no value
    # Neighbouring rows together, as the matrix may lie in memory by columns.
    for block in np.array_split(np.sort(rows), -(-len(rows) // _ROWS_PER_BLOCK)):
        for row, sample in zip(block, np.ascontiguousarray(expression.T[:, block].T), strict=True):
            if len(ordered := np.sort(sample[~np.isnan(sample)])):
                if len(places) != len(ordered):
                    places = np.linspace(0, 1, len(ordered))
                found[row] = np.interp(probabilities, places, ordered)
    return np.mean([found[row] for row in rows if row in found], axis=0)


def genes_by_level(scaling: GeneScaling, genes: NDArray[np.object_]) -> tuple[str, ...]:
    """From the lowest mean expression to the highest."""
    return tuple(gene for _, gene in sorted(zip(scaling.center.tolist(), genes, strict=True)))


def quantile_normalize(expression: Floats, quantiles: Floats) -> Floats:
    """Give each sample the reference distribution, keeping the order of its genes. Ties stay tied.

    Columns follow `genes_by_level`. A missing gene keeps its place, or the loss of weak genes would lower all others.
    """
    from scipy.stats import rankdata

    normalized = np.full(expression.shape, np.nan)
    for sample, target in zip(expression, normalized, strict=True):
        observed = ~np.isnan(sample)
        if observed.any():
            places = np.linspace(0, 1, len(sample))[observed]
            positions = np.interp(rankdata(sample[observed]) - 1, np.arange(len(places)), places)
            target[observed] = np.interp(positions, np.linspace(0, 1, len(quantiles)), quantiles)
    return normalized


def first_measured(scalings: list[GeneScaling]) -> GeneScaling:
    """Each gene's scale in the first cohort in which it varies."""
    fields = np.array([(each.lower, each.upper, each.center, each.scale) for each in scalings])
    first = (fields[:, 3] > 0).argmax(axis=0)
    return GeneScaling(*fields[first, :, np.arange(fields.shape[2])].T)
