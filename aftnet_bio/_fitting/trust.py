"""How far to trust each gene, from how much it varies on the log scale. No outcome is looked at.

A gene that hardly varies is mostly its platform's noise, which standardising blows up and no other platform shares.
"""

from dataclasses import dataclass

import numpy as np

from aftnet_bio._model.scaling import Floats, GeneScaling

MAX_TRUST = 3.0
# Fewer are markers that somebody chose, often from several assays, and their median says little.
MIN_GENES = 100
# Within one assay the 95th percentile of the SDs is up to about 7 times the 5th.
_MAX_SPREAD_OF_SDS = 12.0
_MAX_SHARE_OF_CODES = 0.1
# Levels of expression differ between genes by several SDs. The means of log ratios do not.
_MIN_SPREAD_OF_LEVELS = 2.0
_N_LEVELS, _N_BRIGHT_LEVELS = 10, 3

BY_SPREAD = "by_spread"
Z_SCORES, FEW_GENES, MIXED_SCALES, NOT_ASKED = "z_scores", "few_genes", "mixed_scales", "not_asked"


@dataclass(frozen=True, eq=False)
class Trust:
    """`weights` is each standardised gene's prior SD, 1 for a typical one. `basis` says why, if all are equal."""

    weights: Floats
    basis: str


def learn_trust(scaling: GeneScaling, excerpt: Floats) -> Trust:
    """`excerpt` has some of the genes' values as they were given, samples by genes."""
    varies, weights = scaling.varies, np.ones(len(scaling.scale))
    if reason := _why_equal(scaling[varies], excerpt):
        return Trust(weights, reason)
    spread = _without_noise_of_faint_genes(scaling.center[varies], scaling.scale[varies])
    weights[varies] = np.minimum(spread / np.median(spread[_detected(scaling[varies])]), MAX_TRUST)
    return Trust(weights, BY_SPREAD)


def _detected(scaling: GeneScaling) -> np.ndarray:
    """The genes that are seldom zero, if they are enough. Most of a whole genome is not expressed in one tissue."""
    seldom_zero = scaling.lower != 0
    return seldom_zero if seldom_zero.sum() >= MIN_GENES else np.ones(len(seldom_zero), dtype=bool)


def _why_equal(scaling: GeneScaling, excerpt: Floats) -> str | None:
    if len(scaling.scale) < MIN_GENES:
        return FEW_GENES
    mean, spread = np.nanmean(excerpt, axis=0), np.nanstd(excerpt, axis=0)
    if np.median(np.abs(mean)) < 0.3 and 0.85 < np.median(spread) < 1.3:
        return Z_SCORES
    low, high = np.quantile(scaling.scale[_detected(scaling)], [0.05, 0.95])
    # Mutations and copy numbers. A gene with a rare count or two is whole as well, but hardly varies.
    is_code = (np.nan_to_num(excerpt) % 1 == 0).all(axis=0) & (spread > 0.3) & (np.nanmax(excerpt, axis=0) <= 4)
    return MIXED_SCALES if high > _MAX_SPREAD_OF_SDS * low or is_code.mean() > _MAX_SHARE_OF_CODES else None


def _without_noise_of_faint_genes(level: Floats, spread: Floats) -> Floats:
    """Each SD times the share of its variance that is not the added noise of faint genes, as in counts.

    The steadiest genes of a level show its noise. What they have above the steadiest bright genes is taken off.
    """
    if np.subtract(*np.quantile(level, [0.75, 0.25])) < _MIN_SPREAD_OF_LEVELS * np.median(spread):
        return spread
    bins = np.array_split(np.argsort(level, kind="stable"), _N_LEVELS)
    levels, floors = np.array([(np.median(level[each]), np.quantile(spread[each], 0.1)) for each in bins]).T
    of_bright = floors[-_N_BRIGHT_LEVELS:].mean()
    noise = np.maximum(np.interp(level, levels, floors) ** 2 - of_bright**2, 0)
    return np.maximum(spread**2 - noise, np.minimum(spread, of_bright) ** 2) / spread
