"""What a choice by survival leaves in the genes' z.

However real a gene's effect is, its z carries sampling noise. So the z of real genes lie at least as far apart as noise
alone would put them, and no prior from elsewhere can say exactly how large each came out. Genes that crowd against an
edge, or such a prior, have seen the noise.
"""

import numpy as np

from aftnet_bio._model.scaling import Floats

MIN_GENES = 5
_MIN_GENES_FOR_A_PRIOR = 10
# An edge must lie this far from 0, where |z| has an edge of its own. The fewer genes a screen keeps, the higher.
_LOWEST_EDGE, _LOWEST_EDGE_OF_FEW, _FEW_GENES = 1.3, 1.8, 15
_N_DRAWS = 300
# The shares of the genes, the weakest, that may have been added by hand; and of the rest, those that crowd the edge.
_ADDED, _CROWDED = (0, 0.03, 0.1, 0.25), (0.5, 0.85)
# A spread is too neat below this share of what noise gives, and this many of its own standard errors under it.
_TOO_NEAT, _EDGE_ERRORS, _PRIOR_ERRORS = 0.6, 3.6, 3.2
# The standard deviation of |z| when z is standard normal. Any real effect makes it larger.
_FOLDED_SD = np.sqrt(1 - 2 / np.pi)


def has_edge(z: Floats, rows: Floats, share: float) -> bool:
    """Whether the weaker genes lie closer together than noise would put them.

    `rows` holds the genes, at unit length, in the patients whose noise it is. It has this `share` in the z.
    """
    order = np.argsort(np.abs(z), kind="stable")
    size, n_genes = np.abs(z[order]), len(z)
    if n_genes < MIN_GENES:
        return False
    added = {round(part * n_genes) for part in _ADDED} | set(range(min(4, n_genes - MIN_GENES + 1)))
    lowest = _LOWEST_EDGE_OF_FEW if n_genes < _FEW_GENES else _LOWEST_EDGE
    spans = [
        (first, first + max(round(part * (n_genes - 1 - first)), MIN_GENES - 1))
        for first in sorted(added)
        for part in _CROWDED
        if size[first] > lowest and n_genes - first >= MIN_GENES
    ]
    if not spans:
        return False
    oriented = (np.sign(z)[:, None] * rows)[order]
    firsts, lasts = np.array(spans).T
    noise = np.sort(_draws(oriented), axis=1) * share * _unexplained(size, rows)
    seen, expected = size[lasts] - size[firsts], noise[:, lasts] - noise[:, firsts]
    # The cube root makes such a distance about normal.
    bound = np.cbrt(expected).mean(axis=0) - _EDGE_ERRORS * np.cbrt(expected).std(axis=0)
    return bool(((np.cbrt(seen) < bound) & (seen < _TOO_NEAT * np.median(expected, axis=0))).any())


def follows(prior: Floats, z: Floats, rows: Floats, share: float) -> bool:
    """Whether genes with nearly the same prior have nearly the same |z|. No two may have the very same prior."""
    if len(z) < _MIN_GENES_FOR_A_PRIOR:
        return False
    size = np.abs(z[np.argsort(prior)])
    spread = np.sqrt(np.square(np.diff(size)).mean() / 2) / _FOLDED_SD
    limit = min(_TOO_NEAT, 1 - _PRIOR_ERRORS / np.sqrt(len(z)))
    return bool(spread < limit * share and spread < limit * share * _own_noise(rows) * _unexplained(size, rows))


def _draws(rows: Floats) -> Floats:
    """Noise with the genes' correlations, as draws x genes. It does not depend on the order of the patients."""
    strengths, axes = np.linalg.eigh(rows @ rows.T)
    root = axes * np.sqrt(np.maximum(strengths, 0)) @ axes.T
    return np.random.default_rng(0).standard_normal((_N_DRAWS, len(rows))) @ root


def _own_noise(rows: Floats) -> float:
    """How far a gene's z strays by itself. Co-expressed genes stray together."""
    strengths, axes = np.linalg.eigh(rows @ rows.T)
    n_shared = int(np.clip(len(rows) // 10, 1, 5))
    return float(np.sqrt(max(np.median(1 - np.square(axes[:, -n_shared:]) @ strengths[-n_shared:]), 0)))


def _unexplained(size: Floats, rows: Floats) -> float:
    """A huge z strays less."""
    return float(np.sqrt(max(1 - np.median(size) ** 2 / rows.shape[1], 0)))
